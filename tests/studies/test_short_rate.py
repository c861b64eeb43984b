import json

import pytest

from simulator.cli import main


def estimate(model, data, first, last, *more):
    return main(["estimate", model, "--from", first, "--to", last, "--data", str(data), *more])


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_json_and_plot(invented_history, tmp_path, capsys, model):
    plot = tmp_path / "sigma.svg"
    assert estimate(model, invented_history, "2008-01-02", "2009-03-02", "--json", "--plot", str(plot)) == 0
    printed = capsys.readouterr()
    fits = json.loads(printed.out)["fits"]
    assert [fit["tenor"] for fit in fits] == [0.25, 0.5, 0.75, 1, 2, 3, 4]
    assert all(0 < fit["standard_errors"]["sigma"] < fit["sigma"] / 10 for fit in fits)
    assert "EWMA" in plot.read_text() and "implied" in plot.read_text()
    assert "proxies" in printed.err and "lacks" not in printed.err


def test_a_trending_period_warns(invented_history, capsys):
    assert estimate("vasicek", invented_history, "2014-06-02", "2015-09-01") == 0
    printed = capsys.readouterr()
    assert " 0.25 " in printed.out and "no mean reversion" in printed.err


@pytest.mark.parametrize(("last", "message"), [("2008-06-02", "needs 252 sessions"), ("2007-01-02", "is empty")])
def test_a_short_period_is_refused(invented_history, capsys, last, message):
    assert estimate("cir", invented_history, "2008-01-02", last) == 2
    assert message in capsys.readouterr().err
