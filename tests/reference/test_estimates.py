"""Maximum likelihood on the period of Yam (2010), against an independent implementation."""

from datetime import date

import pytest
from pytest import approx

import simulator

# By tenor, α, θ and σ: on continuous rates, on annual rates, and as the study printed them.
TABLE = {
    "vasicek": {
        0.25: [(0.3845, 0.0918, 0.01006), (0.4092, 0.0975, 0.01208), (0.5242, 0.1236, 0.0126)],
        1: [(0.7771, 0.1147, 0.02137), (0.8289, 0.1226, 0.02559), (0.9305, 0.1305, 0.0258)],
        2: [(1.2853, 0.1241, 0.02762), (1.3787, 0.1329, 0.03333), (1.4772, 0.1366, 0.0335)],
    },
    "cir": {
        1: [(0.7035, 0.1122, 0.05217), (0.7444, 0.1195, 0.05919), (0.8233, 0.1280, 0.0601)],
        2: [(1.1568, 0.1221, 0.06652), (1.2301, 0.1305, 0.07576), (1.2899, 0.1343, 0.0765)],
    },
}


@pytest.mark.parametrize("basis", ["continuous", "annual"])
@pytest.mark.parametrize("model", TABLE)
def test_the_studys_period(shared_data, model, basis):
    summary = simulator.estimate(model, date(2003, 1, 2), date(2010, 6, 30), data=shared_data, rate_basis=basis).json
    fits = {fit["tenor"]: fit for fit in summary["fits"]}
    for tenor, (continuous, annual, published) in TABLE[model].items():
        alpha, theta, sigma = annual if basis == "annual" else continuous
        assert fits[tenor]["alpha"] == approx(alpha, rel=0.03 if model == "cir" else 0.01)
        assert (fits[tenor]["theta"], fits[tenor]["sigma"]) == approx((theta, sigma), rel=0.01)
        if basis == "annual":
            assert fits[tenor]["sigma"] == approx(published[2], rel=0.07)
