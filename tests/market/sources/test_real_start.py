from datetime import date

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit
from simulator.market import Context

DAY = "2019-04-01"
MARKETS = [
    {"kind": "hull_white", "alpha": 0.3, "sigma": "2%", "meeting_share": "50%", "paths": 4},
    {"kind": "bootstrap", "window": ["2019-01-02", DAY], "paths": 4},
    {"kind": "path", "decisions": {"2019-04-03": "0.25%"}},
]
every_market = pytest.mark.parametrize("model", MARKETS, ids=lambda model: model["kind"])


def markets(model, folder):
    history = market_kit.invented_data(folder)
    return model | {"curve": DAY, "data": str(folder), "idi": market_kit.state(history, DAY).idi.item()}, history


@every_market
def test_the_first_day_and_the_past_are_the_real_ones(model, tmp_path):
    market, history = markets(model, tmp_path)
    source, real = market_kit.source(market), market_kit.state(history, DAY)
    first, *_, last = source.states(source.start, date(2019, 4, 5), Context(past_sessions=100))
    assert first.curve.discount(real.listed.maturity[:, None]) == approx(
        real.curve.discount(real.listed.maturity[:, None])
    )
    assert (first.idi.item(), first.cdi.item()) == approx((real.idi.item(), 0.064))
    assert last.past().log_discounts([252])[:-4] == approx(real.past().log_discounts([252]))
    assert np.array_equal(source.real_listing(source.start).maturity, real.listed.maturity)
    assert source.real_listing(last.date) is None
    assert not any("last DI1" in each for each in source.assumptions(date(2021, 1, 4)))
    assert any("last DI1" in each for each in source.assumptions(date(2021, 1, 5)))


@every_market
def test_a_seasoned_note_enters_at_its_real_value(model, tmp_path):
    market, history = markets(model, tmp_path)
    note = kit.NOTE | {"start": "2019-02-01", "maturity": "2019-06-03"}
    real = kit.run(history, [note]).ledger
    value = real.value[real.date.astype(str) == DAY].item()
    assert kit.run(market, [note]).ledger.value.iloc[0] == approx(value, rel=1e-12)


@every_market
def test_an_estimator_starts_from_the_real_past(model, invented_history):
    market = model | {"curve": DAY, "data": str(invented_history), "end": "5d"}
    note, method = kit.NOTE | {"maturity": "F20"}, {"kind": "vasicek", "estimate": "ewma"}
    real = market_kit.price(kit.history(invented_history), note | {"start": DAY}, method)["value"]
    ledger = kit.run(market, [note], [method]).ledger
    assert ledger.value.iloc[0] == approx(real, rel=1e-12)
    assert np.isfinite(ledger.value).all()


@pytest.mark.parametrize("vols", ["proxy", "quoted"])
def test_a_path_keeps_its_first_days_vols(vols, tmp_path):
    market, history = markets(MARKETS[-1], tmp_path)
    (tmp_path / "idi_vols.csv").write_text(f"date,maturity,vol\n{DAY},2020-01-02,0.002\n2019-04-02,2020-01-02,0.009\n")
    source, days = market_kit.source(market | {"vols": vols}), np.array([[100]])
    real = market_kit.state(history | {"vols": vols}, DAY).vols.variance(days).item()
    for state in source.states(source.start, date(2019, 5, 2), Context()):
        assert state.vols.variance(days).item() == approx(real, rel=1e-12)
