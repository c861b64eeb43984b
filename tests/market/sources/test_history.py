import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import kit
import market_kit
from simulator.conventions import Calendar
from simulator.errors import InputError

WEEK = ["2019-02-11", "2019-02-12", "2019-02-13", "2019-02-14", "2019-02-15"]
NOTE = kit.NOTE | {"start": "2019-02-01", "maturity": "M19"}
CALL = kit.CALL | {"start": "2019-04-01", "maturity": "F20"}


def plain_proxy_variance(folder, until, days, decay, longest_step):
    count, curves = Calendar.latest().days, {}
    for row in pd.read_csv(folder / "di1_settlements.csv", parse_dates=["date", "maturity"]).itertuples():
        if str(day := row.date.date()) <= until:
            curves.setdefault(day, {0: 0.0})[count(day, row.maturity.date())] = math.log(row.settlement_pu / 1e5)

    def log_discount(day, tenor):
        return np.interp(tenor, list(curves[day]), list(curves[day].values()))

    total = weight = 0.0
    for before, day in pairwise(curves):
        if (step := count(before, day)) <= longest_step:
            accrued = step * math.log(1.064) / 252
            shocks = [log_discount(day, k) - log_discount(before, k + step) - accrued for k in range(1, days)]
            total, weight = decay * total + sum(shock**2 for shock in shocks) / step, decay * weight + 1
    return total / weight


@pytest.mark.parametrize(("decay", "max_gap", "days"), [(0.99, 5, 300), (0.94, 4, 30), (0.99, 5, 1)])
def test_proxy_vols_match_plain_code(tmp_path, decay, max_gap, days):
    market = market_kit.invented_data(tmp_path, WEEK) | {"proxy_decay": decay, "max_gap": max_gap}
    vol = market_kit.price(market, CALL | {"maturity": f"{days}d"})["vol"]
    expected = plain_proxy_variance(tmp_path, "2019-04-01", days, decay, max_gap + 1)
    assert vol**2 * days / 252 == approx(expected, rel=1e-9, abs=0)


def test_proxies_are_flagged_and_required_only_where_they_price(tmp_path):
    market, call = market_kit.invented_data(tmp_path), CALL | {"maturity": "M19", "strike": "6.5%"}
    assert any("proxies" in warning for warning in kit.run(market, [call]).warnings)
    assert not any("proxies" in warning for warning in kit.run(market, [call], [kit.VASICEK]).warnings)
    early = call | {"start": "2019-01-03"}
    assert kit.outcomes_of(market, [early], [kit.VASICEK]).matured.all()
    with pytest.raises(InputError, match="proxy vols need 21 earlier sessions"):
        kit.run(market, [early])


@pytest.fixture
def quoted(tmp_path):
    market = market_kit.invented_data(tmp_path) | {"vols": "quoted"}
    calendar, day = Calendar.latest(), pd.Timestamp("2019-04-01").date()
    rows = [f"{day},{calendar.add(day, days)},0.5,{vol}" for days, vol in ((288, 0.007149), (223, 0.004743))]
    (tmp_path / "idi_vols.csv").write_text("\n".join(["date,maturity,delta,vol", *rows, ""]))
    return market


@pytest.mark.parametrize(("days", "vol"), [(10, 0.004743), (223, 0.004743), (252, 0.006090), (288, 0.007149)])
def test_quoted_variance_is_linear_between_quotes_and_the_short_vol_flat_if_asked(quoted, days, vol):
    assert market_kit.price(quoted | {"short_end": "flat"}, CALL | {"maturity": f"{days}d"})["vol"] == approx(
        vol, abs=5e-7
    )


@pytest.mark.parametrize("vols", ["proxy", "quoted", "0.18%"])
def test_vol_scale_multiplies_every_surface(quoted, vols):
    plain, scaled = (
        market_kit.price(quoted | {"vols": vols, "vol_scale": scale}, CALL)["vol"] for scale in (1, "150%")
    )
    assert scaled == approx(1.5 * plain) and plain > 0


def test_a_short_gap_is_stepped_over_and_loses_no_cdi(tmp_path):
    result = kit.run(market_kit.invented_data(tmp_path, WEEK), [NOTE])
    outcome, days = result.outcomes.iloc[0], np.busday_count("2019-02-01", "2019-06-03") - 4  # less the holidays
    assert outcome.premium + outcome.mtm == approx(1e6 * (2 * 1.064 ** (1 / 252) - 1) ** days, rel=1e-12)
    assert any("5 sessions from 2019-02-11 to 2019-02-15" in warning for warning in result.warnings)


def test_a_maturity_inside_a_gap_stops_accruing(tmp_path):
    note = NOTE | {"maturity": "2019-02-13"}
    outcome = kit.outcomes_of(market_kit.invented_data(tmp_path, WEEK), [note]).iloc[0]
    assert outcome.premium + outcome.mtm == approx(1e6 * (2 * 1.064 ** (1 / 252) - 1) ** 8, rel=1e-12)


def test_a_long_gap_stops_a_trade_and_drops_rolling_starts(tmp_path):
    market = market_kit.invented_data(tmp_path, WEEK) | {"max_gap": 4}
    with pytest.raises(InputError, match="5 sessions from 2019-02-11 to 2019-02-15"):
        kit.run(market, [NOTE])
    result = kit.run(market, [NOTE | {"maturity": "3d", "start": {"from": "2019-02-04", "to": "2019-02-19"}}])
    assert [str(start)[:10] for start in result.outcomes.start] == [f"2019-02-{day:02}" for day in (4, 5, 18, 19)]
    assert any("3 of the 7 rolling starts" in warning for warning in result.warnings)


def test_a_trade_outlives_the_data_unless_it_ends(tmp_path):
    market, note = market_kit.invented_data(tmp_path), NOTE | {"maturity": "F20"}
    with pytest.raises(InputError, match="data ends on 2019-06-28"):
        kit.run(market, [note])
    for sunday, friday in (("2019-03-17", "2019-03-15"), ("2019-06-30", "2019-06-28")):
        result = kit.run(market | {"end": sunday}, [note])
        assert str(result.outcomes.end.item())[:10] == friday
        assert result.ledger.value.iloc[-1] == approx(market_kit.price(market, note, day=friday)["value"], rel=1e-12)


def test_beyond_the_last_contract(tmp_path):
    market = market_kit.invented_data(tmp_path) | {"end": "2019-03-01"}
    zero = NOTE | {"maturity": "F22", "percent": "0%"}
    with pytest.raises(InputError, match="extrapolate"):
        kit.run(market, [zero])
    curve = market_kit.state(market, "2019-02-01").curve
    (near, far), (short, long, wanted) = (
        [curve.discount(np.datetime64(day)).item() for day in ("2020-01-02", "2021-01-04")],
        [curve.days(np.datetime64(day)).item() for day in ("2020-01-02", "2021-01-04", "2022-01-03")],
    )
    outcomes = kit.outcomes_of(market | {"extrapolate": True}, [zero], strategies=["unhedged", "delta"])
    assert outcomes.premium.to_numpy() == approx(1e6 * far * (far / near) ** ((wanted - long) / (long - short)))
    assert abs(outcomes.total.iloc[1]) < 0.02 * abs(outcomes.total.iloc[0])


def test_quotes_without_a_delta_are_at_the_money(quoted, tmp_path):
    (tmp_path / "idi_vols.csv").write_text("date,maturity,vol\n2019-04-01,2020-01-02,0.009\n")
    result = kit.run(quoted | {"end": "2019-04-01"}, [CALL])
    assert result.ledger.vol.item() == approx(0.009)
    assert not any("away from the money" in warning for warning in result.warnings)
