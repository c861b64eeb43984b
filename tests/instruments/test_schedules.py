"""Bonds, and notes with coupons."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import kit
import market_kit
import simulator
from simulator import InputError

START = "2024-01-02"
CURVE = {"kind": "path", "curve": {"6m": "11%", "1y": "10.2%", "3y": "10.9%", "8y": "11.8%"}, "start": START}
HALVES = {"2025-03-17": "40%", "2026-03-16": "60%"}
FIXED = {"kind": "fixed_note", "maturity": "2026-03-16", "fixed_rate": "12%", "coupons": "6m", "amortisation": HALVES}
FLOATING = kit.NOTE | {"maturity": "2026-03-16", "percent": "150%", "coupons": "6m", "amortisation": HALVES}
SHORT = kit.NOTE | {
    "maturity": "2024-04-15",
    "percent": "150%",
    "coupons": "1m",
    "amortisation": {"2024-02-15": "30%", "2024-04-15": "70%"},
}


def quantlib_value(flows, spread):
    today, days = ql.Date(2, 1, 2024), ql.Business252(calendar := ql.Brazil(ql.Brazil.Settlement))
    nodes = [(0, 0), (126, 0.11), (252, 0.102), (756, 0.109), (2016, 0.118)]
    curve = ql.DiscountCurve(
        [calendar.advance(today, n, ql.Days) for n, _ in nodes], [(1 + r) ** (-n / 252) for n, r in nodes], days
    )
    added = ql.QuoteHandle(ql.SimpleQuote(np.log1p(spread)))
    spreaded = ql.ZeroSpreadedTermStructure(ql.YieldTermStructureHandle(curve), added)
    return ql.CashFlows.npv(flows, ql.YieldTermStructureHandle(spreaded), False, today, today)


def test_fixed_rate_bonds_agree_with_quantlib():
    calendar = ql.Brazil(ql.Brazil.Settlement)
    halves = [calendar.adjust(ql.Date(1, month, year)) for year in range(2024, 2030) for month in (1, 7)][1:-1]
    ntnf = [*(ql.SimpleCashFlow(48.80885, day) for day in halves), ql.SimpleCashFlow(1000, halves[-1])]
    dates = [
        ql.Date(2, 1, 2024),
        *(calendar.adjust(ql.Date(16, 3, 2024) + ql.Period(6 * n, ql.Months)) for n in range(5)),
    ]
    rate = ql.InterestRate(0.12, ql.Business252(calendar), ql.Compounded, ql.Annual)
    note = [ql.SimpleCashFlow(4e5, dates[3]), ql.SimpleCashFlow(6e5, dates[5])]
    note += [
        ql.SimpleCashFlow(owed * (rate.compoundFactor(a, b) - 1), b)
        for a, b, owed in zip(dates, dates[1:], [1e6] * 3 + [6e5] * 2, strict=False)
    ]
    trades = [{"kind": "ltn", "maturity": "2029-01-01"}, {"kind": "ntnf", "maturity": "F29"}, FIXED]
    found = market_kit.prices(CURVE, [trade | {"discount_spread": "1.5%"} for trade in trades])
    for price, flows in zip(found, (ntnf[-1:], ntnf, note), strict=True):
        assert price["value"] == pytest.approx(quantlib_value(flows, 0.015), rel=1e-11)
        cs01 = (quantlib_value(flows, 0.01501) - quantlib_value(flows, 0.01499)) * 5
        assert price["greeks"]["cs01"] == pytest.approx(cs01, rel=1e-6)
        flows, days, today = sorted(flows, key=lambda flow: flow.date()), ql.Business252(calendar), dates[0]
        found_yield = ql.CashFlows.yieldRate(flows, price["value"], days, ql.Compounded, ql.Annual, False, today, today)
        assert price["yield"] == pytest.approx(found_yield, abs=1e-8)


@pytest.mark.parametrize("method", ["market", kit.VASICEK])
@pytest.mark.parametrize(
    "trade", [FIXED, FLOATING | {"discount_percent": "120%", "discount_spread": "1%", "spread": "2%"}]
)
def test_risks_equal_bumped_values(trade, method):
    scenario = kit.scenario(CURVE, [trade], [method])
    price = simulator.price(scenario, date="2024-05-02").json[0]
    down, up = simulator.price(scenario, date="2024-05-02", shift=[-1e-6, 1e-6]).table.pnl
    assert price["greeks"]["dv01"] == pytest.approx(50 * (up - down), rel=1e-6)


@pytest.mark.parametrize("method", ["market", kit.VASICEK])
def test_a_note_discounted_at_its_own_percent_is_worth_what_it_has_accrued(method):
    ledger = kit.run(
        kit.HULL_WHITE | {"start": START, "paths": 3}, [SHORT | {"discount_percent": "150%"}], [method]
    ).ledger
    for _, days in ledger.groupby("lane"):
        owed, accrued = 1e6, 1.0
        for day, growth, value in zip(
            days.date.dt.date[1:-1], (days.idi / days.idi.shift())[1:], days.value[1:], strict=False
        ):
            accrued *= 1 + 1.5 * (growth - 1)
            if day.day == 15:
                owed, accrued = owed - 3e5 * (day.month == 2), 1.0
            assert value == pytest.approx(owed * accrued, rel=1e-12 if method == "market" else 1e-9), day


@pytest.mark.parametrize("method", ["market", kit.VASICEK, market_kit.IMPLIED | {"alpha": 0.3}])
def test_a_note_with_one_period_is_the_plain_note(method):
    plain = kit.NOTE | {"maturity": "2024-02-01", "spread": "1%", "discount_percent": "110%", "discount_spread": "2%"}
    ledgers = [
        kit.run(kit.HULL_WHITE | {"start": START, "paths": 4}, [trade], [method], ["delta_vega"]).ledger
        for trade in (plain, plain | {"coupons": ["2024-02-01"]})
    ]
    for column in ("value", "dv01", "vega", *kit.LINES):
        assert list(ledgers[1][column]) == pytest.approx(list(ledgers[0][column]), abs=1e-6), column


def test_a_hedged_ltn_makes_nothing(invented_history):
    ltn = {"kind": "ltn", "maturity": "2024-04-01", "quantity": 100_000}
    result = kit.run(kit.history(invented_history, start=START), [ltn], strategies=["delta", "unhedged"])
    hedged, bare = result.outcomes.total
    assert abs(hedged) < 1e-4 < 100 < abs(bare)


@pytest.mark.parametrize("discount_percent", [1.0, 1.4])
def test_the_convexity_of_coupons_agrees_with_simulation(discount_percent):
    """Paths of a plain Gaussian short rate around a flat curve, discounted at a share of each day's rate."""
    alpha, sigma, percent, steps, ends = 0.3, 0.06, 2.5, 504, (168, 336, 504)
    market = {"kind": "path", "rate": "12%", "start": START}
    calendar = market_kit.state(market, START).calendar
    dates = [calendar.add(date(2024, 1, 2), n) for n in ends]
    trade = kit.NOTE | {
        "maturity": dates[-1],
        "coupons": dates,
        "percent": percent,
        "discount_percent": discount_percent,
    }
    plain, convex = market_kit.prices(market, [trade], ["market", kit.CONTINUOUS | {"sigma": sigma}])
    x, sums = np.zeros(steps), [np.zeros(steps)]  # what each day's shock adds to the rate, and to its integral
    for shock in np.eye(steps):
        before, x = x, x * np.exp(-alpha / 252) + sigma / np.sqrt(252) * shock
        sums.append(sums[-1] + (before + x) / 2 / 252)
    weights = np.array([sums[n] for n in (0, *ends)])
    moves = weights @ np.random.default_rng(5).standard_normal((steps, 10_000))
    surprise = np.hstack((moves, -moves)) + (weights**2).sum(axis=1, keepdims=True) / 2  # so that the curve reprices
    rate, paid = 1.12 ** (1 / 252) - 1, 0.0
    for k, end in enumerate(ends):
        growth = (1 + percent * rate) ** 168 * np.exp(percent * (surprise[k + 1] - surprise[k]))
        discount = (1 + discount_percent * rate) ** -end * np.exp(-discount_percent * surprise[k + 1])
        paid = paid + 1e6 * (growth - (end != ends[-1])) * discount
    pairs = paid.reshape(2, -1).mean(axis=0)
    error, premium = pairs.std() / 100, convex["value"] - plain["value"]
    assert premium > 20 * error
    assert pairs.mean() - plain["value"] == pytest.approx(premium, abs=3 * error)


@pytest.mark.parametrize("trade", [SHORT, FIXED | {key: SHORT[key] for key in ("maturity", "coupons", "amortisation")}])
def test_a_coupon_in_a_gap_earns_the_cdi_and_a_seasoned_trade_is_worth_the_same(tmp_path, trade):
    trade = {key: value for key, value in trade.items() if key != "amortisation"} | {"maturity": "2019-04-15"}
    runs = []
    for name, without in (("whole", ()), ("gap", ("2019-02-15", "2019-02-18"))):
        (tmp_path / name).mkdir()
        market = market_kit.invented_data(tmp_path / name, without)
        runs.append(kit.run(market | {"start": "2019-01-02"}, [trade], strategies=["unhedged"]))
    assert runs[1].outcomes.total[0] == pytest.approx(runs[0].outcomes.total[0], abs=1e-6)
    assert runs[0].ledger.explain_residual.abs().max() < 1e-3
    later = market_kit.price(market, trade | {"start": "2019-01-02"}, day="2019-03-20")
    assert later["value"] == pytest.approx(runs[0].ledger.set_index("date").value["2019-03-20"], rel=1e-12)


@pytest.mark.parametrize(
    "trade", [kit.NOTE | {"coupons": "1m"}, {"kind": "ntnf", "maturity": "2024-07-01", "yield": "13%"}]
)
def test_a_rolling_start_is_the_trade_alone(invented_history, trade):
    market, rolling = kit.history(invented_history), {"from": "2023-12-15", "to": "2024-01-20", "every": 11}
    together = kit.outcomes_of(market, [trade | {"start": rolling}], [kit.VASICEK], ["delta_vega"])
    alone = kit.outcomes_of(market, [trade | {"start": together.start.iloc[-1].date()}], [kit.VASICEK], ["delta_vega"])
    assert list(together[kit.LINES].iloc[-1]) == pytest.approx(list(alone[kit.LINES].iloc[0]), abs=1e-7)


def test_a_yield_fixes_the_spread_on_the_day_of_entry(invented_history, tmp_path):
    market, bond = kit.history(invented_history, start=START), {"kind": "ntnf", "maturity": "F27", "yield": "14%"}
    first, later = (market_kit.price(market, bond | {"start": START}, day=day) for day in (START, "2024-03-01"))
    assert first["yield"] == pytest.approx(0.14) != later["yield"]
    assert later["terms"]["discount_spread"] == pytest.approx(first["terms"]["discount_spread"], abs=1e-14)
    simulator.price(kit.scenario(market, [bond | {"id": "b"}, FLOATING], [kit.VASICEK]), plot=tmp_path / "bond.png")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"amortisation": {"2025-03-17": "40%", "2026-03-16": "50%"}}, "add up to 90%"),
        ({"amortisation": {"2025-03-17": "100%"}}, "ends before the maturity"),
        ({"coupons": ["2026-04-01"]}, "coupon of 2026-04-01 is after the maturity"),
        ({"coupons": ["2023-04-03"]}, "not after the start"),
        ({"coupons": "126d"}, "calendar months"),
        ({"yield": "12%", "discount_spread": "1%"}, "both `yield` and `discount_spread`"),
    ],
)
def test_bad_schedules(change, message):
    with pytest.raises(InputError, match=message):
        market_kit.price(CURVE, FIXED | change)


def test_an_implied_vol_without_mean_reversion_cannot_value_coupons():
    with pytest.raises(InputError, match="give it an `alpha`"):
        market_kit.price(kit.HULL_WHITE | {"start": START}, FLOATING, market_kit.IMPLIED)


def read(tmp_path, header, row, **keys):
    (tmp_path / "s.csv").write_text(f"vencimento;{header}\n16/03/2026;{row}\n", encoding="utf-8")
    trade = simulator.Scenario.from_dict({"market": CURVE, "trades": [{"file": "s.csv", **keys}]}, tmp_path).trades[0]
    return trade.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude={"id", "maturity"})


@pytest.mark.parametrize(
    ("header", "row", "terms"),
    [
        ("título;taxa", "LTN;13,25", {"kind": "ltn", "yield": 0.1325}),
        ("produto;taxa;cupom", "NTN-F;13,25%;semestral", {"kind": "ntnf", "yield": 0.1325}),
        ("produto;indexador;taxa", "CDB;CDI + 2%;100%", {"kind": "percent_cdi_note", "percent": 1.0, "spread": 0.02}),
        ("produto;indexador;taxa", "CDB;110% CDI +;2%", {"kind": "percent_cdi_note", "percent": 1.1, "spread": 0.02}),
        ("produto;indexador;spread", "CDB;CDI;2%", {"kind": "percent_cdi_note", "percent": 1.0, "spread": 0.02}),
        ("produto;indexador;taxa", "swap;90% CDI;9%", {"kind": "percent_cdi_swap", "percent": 0.9, "fixed_rate": 0.09}),
        ("produto;cupom;PU", "LTN;0%;812,5", {"kind": "ltn", "price": 812.5}),
        ("produto;taxa", "CDB pré;14%", {"kind": "fixed_note", "fixed_rate": 0.14}),
        ("produto;indexador;taxa", "CDB;PRÉ;14%", {"kind": "fixed_note", "fixed_rate": 0.14}),
        ("produto;taxa", "CDB;110,5% do CDI", {"kind": "percent_cdi_note", "percent": 1.105}),
        ("produto;indexador;taxa", "CDB;CDI +;1,5", {"kind": "percent_cdi_note", "percent": 1.0, "spread": 0.015}),
        (
            "produto;taxa;juros;amortização",
            "Debênture;DI + 1,6%;trimestral;17/03/2025=40% | 16/03/2026=60%",
            {"kind": "percent_cdi_note", "percent": 1.0, "spread": 0.016, "coupons": "3m",
             "amortisation": {"2025-03-17": 0.4, "2026-03-16": 0.6}},
        ),
    ],
)  # fmt: skip
def test_sheets_take_the_names_that_people_use(tmp_path, header, row, terms):
    assert read(tmp_path, header, row) == terms


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("produto;taxa", "NTN-B;7,2%", "'NTN-B' is linked to inflation"),
        ("produto;taxa", "Debênture;IPCA + 6%", "'IPCA . 6%' is linked"),
        ("produto;% CDI;Moeda", "CDB;100%;Dólar", "'Dólar' is linked"),
        ("produto;taxa;Moeda", "CDB pré;7%;JPY", "'JPY' is linked"),
        ("id;produto;taxa", "Deb IPCA 2028;CDB pré;7%", "'Deb IPCA 2028' is linked"),
        ("produto;indexador;taxa", "CDB pré;CDI +;2%", "pays a fixed rate"),
        ("produto;indexador;taxa", "CDB;CDI + 2%;1,4%", "does not say of what"),
        ("produto;indexador;taxa", "CDB;CDI +;110%", "does not say of what"),
        ("produto;taxa", "CDB;14%", "does not say of what"),
    ],
)
def test_a_row_that_is_something_else_is_refused_by_name(tmp_path, header, row, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read(tmp_path, header, row, ignore=["Moeda"])


def test_bullet_outranks_the_tables_default(tmp_path):
    assert "coupons" not in read(tmp_path, "produto;taxa;cupom", "CDB pré;14%;bullet", coupons="6m")
