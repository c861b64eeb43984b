import numpy as np
import pytest
from scipy import special

from simulator.kernels.compile import inline, kernel
from simulator.kernels.elementary import (
    PEAK_DENSITY,
    TAIL_DENOMINATOR,
    TAIL_END,
    TAIL_NUMERATOR,
    at_most,
    exp,
    expm1,
    log,
    log1p,
)
from simulator.kernels.intrinsics import muladd, polynomial, select

REFERENCES = {
    "exp": np.exp,
    "expm1": special.expm1,
    "log": np.log,
    "log1p": special.log1p,
    "norm_cdf": special.ndtr,
    "norm_pdf": lambda x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi),
}


@inline
def norm_pdf(x):
    return PEAK_DENSITY * exp(-0.5 * x * x)


@inline
def norm_cdf(x):
    """N(x) from the tail polynomials that Black's formula uses."""
    distance = at_most(abs(x), TAIL_END)
    ratio = polynomial(distance, TAIL_NUMERATOR) / polynomial(distance, TAIL_DENOMINATOR)
    return muladd(exp(-0.5 * distance * distance), select(x > 0.0, -ratio, ratio), select(x > 0.0, 1.0, 0.0))


@kernel("vector, out -> void")
def evaluate(x, y):
    for i in range(len(x)):
        y[0, i] = exp(x[i])
    for i in range(len(x)):
        y[1, i] = expm1(x[i])
    for i in range(len(x)):
        y[2, i] = log(x[i])
    for i in range(len(x)):
        y[3, i] = log1p(x[i])
    for i in range(len(x)):
        y[4, i] = norm_cdf(x[i])
    for i in range(len(x)):
        y[5, i] = norm_pdf(x[i])


def functions(x):
    y = np.empty((len(REFERENCES), len(x)))
    evaluate(x, y)
    return dict(zip(REFERENCES, y, strict=True))


@pytest.fixture(scope="module")
def points():
    rng = np.random.default_rng(1)
    edges = np.array([0, 5e-324, 2.0**-1022, 1, 709.78, 709.79, 745.1, 745.2, np.finfo(float).max, np.inf, np.nan])
    near_one = 1 + rng.normal(size=20_000) * 10.0 ** rng.uniform(-16, 0, 20_000)
    any_float = rng.integers(0, 2**63, 50_000).view(float)
    sizes = [edges, near_one, any_float, rng.uniform(0, 760, 50_000), rng.uniform(0, 40, 50_000)]
    positive = np.concatenate([*sizes, 10.0 ** rng.uniform(-20, 1, 50_000)])
    return np.concatenate([positive, -positive])


@pytest.mark.parametrize("name", REFERENCES)
def test_matches_scipy_over_the_whole_range(name, points):
    with np.errstate(all="ignore"):
        expected = REFERENCES[name](points)
    relative = 1e-12 if name.startswith("norm") else 1e-15
    # Subnormal results have few digits, and SciPy flushes those of N to zero.
    absolute = 2.0**-1022 if name == "norm_cdf" else 1e-323
    np.testing.assert_allclose(functions(points)[name], expected, rtol=relative, atol=absolute)


def test_exact_points():
    at = functions(np.array([0.0, 1.0, -np.inf, np.inf]))
    assert at["exp"][[0, 2]].tolist() == [1, 0]
    assert at["expm1"][[0, 2]].tolist() == [0, -1]
    assert at["log"][1] == at["log1p"][0] == 0
    assert at["norm_cdf"][[0, 2, 3]].tolist() == [0.5, 0, 1]


def test_vector_body_and_scalar_tail_agree_to_the_bit(points):
    x = points[::97].copy()
    alone = [functions(x[i : i + 1]) for i in range(len(x))]
    for name, together in functions(x).items():
        np.testing.assert_array_equal(together, [each[name][0] for each in alone])
