import json
from collections import Counter

import numpy as np
import pytest

from simulator import Scenario
from simulator.cli import main
from simulator.desk.charts import price_charts
from simulator.desk.snapshot import Desk
from simulator.desk.trades import price_trades

VASICEK = {"kind": "vasicek", "alpha": 0.3, "sigma": "2%", "daily": False}
NOTE = {"kind": "percent_cdi_note", "maturity": "2y", "percent": "200%"}


def charts(trade, method, warnings=None):
    market = {"kind": "hull_white", "rate": "12%", "alpha": 0.3, "sigma": "2%", "paths": 2}
    scenario = Scenario.from_dict({"market": market, "trades": [trade], "methods": [method | {"id": "m"}]})
    desk = Desk(scenario)
    desk.warnings = Counter() if warnings is None else warnings
    rows = price_charts(desk, price_trades(desk))
    return {chart.title.removesuffix(" (m)"): chart for row in rows for chart in row if chart}


def premium_bp(rho=2.0, maturity=2.0, sigma=0.02, alpha=0.3):
    x = alpha * maturity
    variance = sigma**2 / (2 * alpha**3) * (2 * x - 3 + 4 * np.exp(-x) - np.exp(-2 * x))
    return 1e4 * np.expm1(rho * (rho - 1) * variance / 2)


@pytest.mark.parametrize(
    ("label", "name", "scale"),
    [("ρ", "rho", 100), ("maturity", "maturity", 1), ("σ", "sigma", 100), ("α", "alpha", 100)],
)
def test_the_premium_follows_the_closed_form(label, name, scale):
    (line,) = charts(NOTE, VASICEK)[f"Convexity premium against {label}"].series
    np.testing.assert_allclose(line.y, premium_bp(**{name: line.x / scale}), rtol=1e-6, atol=1e-9)


def test_an_estimate_is_held_while_another_parameter_moves():
    drawn = charts(NOTE, {"kind": "vasicek", "alpha": 0.3, "estimate": "implied", "daily": False})
    (by_sigma,), (by_alpha,) = (drawn[f"Convexity premium against {label}"].series for label in "σα")
    np.testing.assert_allclose(by_alpha.y, premium_bp(sigma=by_sigma.x[-1] / 200, alpha=by_alpha.x / 100), rtol=1e-6)


def test_the_calls_gamma_fades_and_the_notes_does_not():
    chart = charts(NOTE, VASICEK)["Gamma as rates move"]
    note, calls = (line.y for line in chart.series)
    today = np.abs(chart.x).argmin()
    # V ∝ P^(1−ρ), so P²·∂²V/∂P² = ρ(ρ−1)·V; and 1 bp moves ln P by τ/(1+r) bp.
    assert note[today] == pytest.approx(2 * 1e6 * 1.12**2 * (2e-4 / 1.12) ** 2, rel=0.01)
    assert calls[today] == pytest.approx(note[today])
    assert calls[[0, -1]].max() < 0.01 * note.min()


def test_only_what_the_trade_and_method_have_is_drawn():
    assert "Gamma as rates move" not in charts(NOTE | {"percent": "100%"}, VASICEK)
    drawn = charts({"kind": "idi_option", "maturity": "1y"}, {"kind": "market"})
    assert "Value against maturity" in drawn
    assert all(title.endswith("maturity") for title in drawn)


def test_json_stays_alone_on_stdout_beside_a_plot(tmp_path, capsys):
    file = tmp_path / "call.svg"
    market_only = ["--set", 'methods=[{kind="market"}]']
    assert main(["price", "demo", *market_only, "--json", "--plot", str(file), "--plot-trade", "call"]) == 0
    assert len(json.loads(capsys.readouterr().out)) == 2
    assert "Theta against maturity" in file.read_text(encoding="utf-8")


def test_an_unknown_trade_gets_the_nearest(tmp_path, capsys):
    assert main(["price", "demo", "--plot", str(tmp_path / "a.png"), "--plot-trade", "cal"]) == 2
    assert "did you mean 'call'?" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
