"""Nojima and Pinto's shares and forecasts, and the shares that an independent implementation finds."""

from datetime import date

import pytest

import simulator

WINDOW = (date(2005, 1, 3), date(2008, 12, 30))
# Tables 6 and 7: the settlement, and the study's estimate.
PUBLISHED = {
    date(2012, 1, 4): {
        "J12": (97_637, 97_656), "N12": (95_370, 95_469), "V12": (93_096, 93_299), "F13": (90_906, 91_230),
        "J13": (88_753, 89_210), "N13": (86_434, 87_058), "F14": (81_816, 82_588),
    },
    date(2012, 2, 3): {
        "J12": (98_519, 98_518), "N12": (96_350, 96_313), "V12": (94_208, 94_125), "F13": (92_150, 92_038),
        "N13": (87_968, 87_830), "F14": (83_470, 83_323), "J14": (81_353, 81_189),
    },
}  # fmt: skip


@pytest.mark.parametrize(("basis", "shares"), [("zero", [0.946, 0.041, 0.005]), ("forward", [0.529, 0.068, 0.060])])
def test_shares(shared_data, basis, shares):
    assert simulator.estimate("hjm", *WINDOW, data=shared_data, basis=basis).json["shares"][:3] == pytest.approx(
        shares, abs=0.01
    )


def test_the_coupling_dips_in_2009_and_2010(shared_data):
    windows = simulator.estimate("hjm", date(2003, 1, 2), date(2012, 12, 28), data=shared_data).json["windows"]
    assert [each["shares"][0] for each in windows] == pytest.approx([0.940, 0.931, 0.953, 0.846, 0.899], abs=0.01)
    assert min(windows, key=lambda each: each["shares"][0])["from"] == "2009-01-02"


@pytest.mark.parametrize("to", PUBLISHED)
def test_forecasts(shared_data, to):
    summary = simulator.forecast(date(2011, 12, 6), to, data=shared_data, window=WINDOW, paths=2000).json
    contracts = {each["ticker"]: each for each in summary["contracts"]}
    for ticker, (settled, estimated) in PUBLISHED[to].items():
        own = contracts[f"DI1{ticker}"]
        assert own["actual"]["pu"] == pytest.approx(settled, abs=1)
        assert own["pu"]["mean"] == pytest.approx(settled, rel=0.01)
        assert own["pu"]["mean"] == pytest.approx(estimated, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "shares"),
    [
        ({}, [90.9, 6.4, 1.9]),
        ({"spline": True}, [90.3, 6.6, 2.0]),
        ({"spline": True, "basis": "forward"}, [86.6, 8.3, 3.0]),
    ],
)
def test_the_shares_on_the_studys_tenors(shared_data, settings, shares):
    found = simulator.estimate("hjm", "2005-01-03", "2008-12-30", data=shared_data, tenors="21,42,6m,1y,2y", **settings)
    assert list(100 * found.table.share) == pytest.approx(shares, abs=0.3)
