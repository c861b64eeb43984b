"""Which vols a scenario gets when it says nothing, and what they are outside the quotes."""

import numpy as np
import pytest

import kit
import simulator
from simulator.cli import main
from simulator.market.vols.surface import scaled

CALL = {"kind": "idi_option", "maturity": "F27", "quantity": 1000}
ONE_QUOTE = [{"maturity": "1y", "vols": ["1%"]}]


def priced(market, trade=CALL, **keywords):
    return simulator.price(kit.scenario(market, [trade]), **keywords)


@pytest.mark.parametrize(
    ("settings", "taken"),
    [
        ({"start": "2026-03-02"}, "quoted"),
        ({"start": "2025-11-03"}, "proxy"),
        ({"start": "2026-03-02", "skew": "10%"}, "proxy"),
        ({"curve": "2026-03-02", "kind": "path"}, "quoted"),
        ({"curve": "2025-11-03", "kind": "path"}, "proxy"),
    ],
)
def test_unset_vols_are_the_quotes_where_there_are_any(invented_history, settings, taken):
    market = kit.history(invented_history, **settings)
    (unset,), (stated,) = priced(market).json, priced(market | {"vols": taken}).json
    assert (unset["vols"], unset["value"]) == (taken, stated["value"])


@pytest.mark.parametrize(("start", "taken"), [("2026-01-05", "quoted"), ("2025-12-29", "proxy")])
def test_a_run_takes_one_source_for_all_of_its_sessions(invented_history, start, taken):
    market = kit.history(invented_history, start=start, end="2026-01-09")
    unset, stated = (kit.run(each, [CALL]).ledger for each in (market, market | {"vols": taken}))
    assert unset.vol.tolist() == stated.vol.tolist()


def test_a_sweep_does_not_mix_them(invented_history):
    market, sweep = kit.history(invented_history, end="2026-01-09"), {"market.start": ["2025-12-29", "2026-01-05"]}
    unset, stated = (kit.outcomes_of(each, [CALL], sweep=sweep) for each in (market, market | {"vols": "proxy"}))
    assert unset.premium.tolist() == stated.premium.tolist()


def test_a_strike_by_delta_needs_the_vols_of_its_start(invented_history):
    seasoned = CALL | {"start": "2025-11-03"}
    market = kit.history(invented_history, start="2026-03-02")
    assert [priced(market, seasoned | {"strike": k}).json[0]["vols"] for k in ("atm", "25d")] == ["quoted", "proxy"]


def test_every_heading_says_the_vols_and_the_defaults(invented_history, tmp_path, capsys):
    scenario = tmp_path / "book.toml"
    scenario.write_text(
        f'[market]\nkind = "history"\ndata = "{invented_history.as_posix()}"\nstart = 2026-03-02\nend = 2026-03-04\n'
        '[[trades]]\nkind = "idi_option"\nmaturity = "F27"\n[[strategies]]\nkind = "delta_vega"\n'
    )
    said = "Vols are the data's quotes.", "Costs are zero, since none is stated."
    for command, page in (("run", "report.html"), ("daily", "daily.html")):
        dated = ["--date", "2026-03-03"] * (command == "daily")
        assert main([command, str(scenario), "--out", str(tmp_path / command), *dated]) == 0
        for text in (capsys.readouterr().out, (tmp_path / command / page).read_text("utf-8").replace("&#39;", "'")):
            assert all(sentence in " ".join(text.split()) for sentence in said)
            assert ("rolled daily under delta_vega" in " ".join(text.split())) == (command == "run")
    assert main(["price", str(scenario), "--set", "market.vols=proxy"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("Vols are the proxy")


@pytest.mark.parametrize("days", [21, 130, 251])
def test_a_typed_vol_decays_inside_its_quote(days):
    def squares(n):
        return sum(k * k for k in range(n))

    vol = priced(kit.HULL_WHITE | {"quotes": ONE_QUOTE}, CALL | {"maturity": f"{days}d"}).table.vol.item()
    assert vol**2 * days / 252 == pytest.approx(0.01**2 * squares(days) / squares(252))


@pytest.mark.parametrize("source", ["model", "typed on history", "option prices"])
def test_beyond_the_longest_quote_the_variance_grows_as_the_markets_own(invented_history, source):
    history = kit.history(invented_history, start="2026-03-02")
    quoted, own, longest = {
        "model": (kit.HULL_WHITE | {"quotes": ONE_QUOTE}, kit.HULL_WHITE, "1y"),
        "typed on history": (history | {"quotes": ONE_QUOTE}, history | {"vols": "proxy"}, "1y"),
        "option prices": (history, history | {"vols": "proxy"}, "F28"),
    }[source]
    ladder = CALL | {"maturity": [longest, "3y", "5y"]}
    vols, shape = (priced(market, ladder).table.vol.to_numpy() for market in (quoted, own))
    assert vols / vols[0] == pytest.approx(shape / shape[0], rel=2e-3)
    assert vols[2] > 1.5 * vols[0]


def test_a_market_with_no_variance_of_its_own_keeps_the_last_vol_and_says_so():
    prices = priced({"kind": "path", "rate": "12%", "quotes": ONE_QUOTE}, CALL | {"maturity": "3y"})
    assert prices.table.vol.item() == pytest.approx(0.01)
    assert any("keep its vol" in warning for warning in prices.warnings)


@pytest.mark.parametrize("scale", [0.5, 1.0001, 3.0])
def test_scaling_keeps_a_smile_that_is_given_by_strike(scale):
    class ByStrike(simulator.VolSurface):
        def variance(self, days):
            return days * 1e-6

        def strike_variance(self, days, moneyness):
            return self.variance(days) * moneyness**40

        def reach(self, days):
            return np.array([[0.9]]), np.array([[1.1]]), self.variance(days) * 1.1**40

    days, surface = np.array([[100]]), scaled(ByStrike(), scale)
    assert surface.strike_variance(days, np.array([[1.02]])).item() == pytest.approx(1e-4 * 1.02**40 * scale**2)
    assert [part.item() for part in surface.reach(days)] == pytest.approx([0.9, 1.1, 1e-4 * 1.1**40 * scale**2])
