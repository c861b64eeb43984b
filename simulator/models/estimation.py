"""Maximum likelihood for dr = (drift − α·r)dt + σ dW, and for CIR's σ√r, from pairs of rates one day apart.

`before` and `after` hold the pairs down their first axis. A fit is the array (α, drift, σ), with drift = αθ.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.models.vasicek import loading

STEP = 1 / YEAR
EWMA_DECAY = 0.94

_STILL = 1e-12  # a daily move this small is rounding
_DEBYE_FROM = 200.0  # from here on, the first term that Debye's series leaves out is below 1e-8
_BUMP = 0.05  # of a standard error, for derivatives of the likelihood
_SETTLED = 1e-6  # a gain in log-likelihood: about a thousandth of a standard error
_MOST_STEPS = 200
_PAIRS = list(combinations(range(3), 2))
_OFFSETS = np.array([*np.eye(3), *(np.eye(3)[i] + np.eye(3)[j] for i, j in _PAIRS)])

Likelihood = Callable[[Floats], Floats]
"""From `(points, 3)` parameters to each point's log-likelihood."""


def fit_vasicek(before: Floats, after: Floats) -> Floats:
    """Fit (α, drift, σ) to each series by closed-form AR(1) maximum likelihood, with α floored at 0."""
    moves, level = after - before, before.mean(axis=0)
    centred = before - level
    spread = np.square(centred).mean(axis=0)
    pull = np.maximum(-(centred * moves).mean(axis=0) / np.where(spread > _STILL**2, spread, np.inf), 0)  # 1 − slope
    if np.any(pull >= 1):
        raise InputError("a day's rate says nothing of the next one's, so α has no finite estimate; check the curves")
    alpha = -np.log1p(-pull) / STEP
    intercept = moves.mean(axis=0) + pull * level
    variance = np.square(moves - intercept + pull * before).mean(axis=0)
    return np.array([alpha + 0.0, intercept / loading(alpha, STEP), np.sqrt(variance / loading(2 * alpha, STEP))])


def fit_cir(before: Floats, after: Floats) -> Floats:
    """Newton's method on the exact likelihood of one series, from least squares, with α ≥ 0 and drift ≥ 0."""
    require_positive(before, after)
    design, moves = _design_matrix("cir", before), (after - before) / np.sqrt(before * STEP)
    start = np.zeros(2)
    if np.ptp(before) > _STILL:
        start = _bounded_step(start, design.T @ moves, design.T @ design)
    point = np.append(start, np.sqrt(np.square(moves - design @ start).mean()))
    if point[2] < _STILL / STEP or np.ptp(before) <= _STILL:
        return point
    likelihood = partial(cir_log_likelihood, before, after)
    for _ in range(_MOST_STEPS):
        value, slope, curvature = _expand(likelihood, point, _euler_information(design, point[2]))
        step = _bounded_step(point, slope, curvature)
        if slope @ step < _SETTLED:
            return point + step
        while point[2] + step[2] < point[2] / 2 or not likelihood((point + step)[None])[0] >= value:
            step = step / 2
            if slope @ step < _SETTLED:
                return point
        point = point + step
    raise InputError("the CIR likelihood has no clear maximum on these rates; use a longer period, or vasicek")


def standard_errors(model: str, fit: Floats, before: Floats, after: Floats) -> dict[str, float | None]:
    """The standard errors of α, θ and σ from the observed information, or None for a parameter on its bound."""
    alpha, drift, sigma = fit
    if sigma < _STILL / STEP or np.ptp(before) <= _STILL:
        return dict.fromkeys(("alpha", "theta", "sigma"))
    likelihood = partial(cir_log_likelihood if model == "cir" else vasicek_log_likelihood, before, after)
    curvature = _expand(likelihood, fit, _euler_information(_design_matrix(model, before), sigma))[2]
    free = np.array([alpha > 0, model != "cir" or drift > 0, True])
    covariance = np.zeros((3, 3))
    covariance[np.ix_(free, free)] = np.linalg.inv(curvature[np.ix_(free, free)])
    errors, theta_error = np.sqrt(covariance.diagonal()).tolist(), None
    if free.all():
        theta_slope = np.array([-drift / alpha**2, 1 / alpha, 0])
        theta_error = float(np.sqrt(theta_slope @ covariance @ theta_slope))
    return {"alpha": errors[0] if free[0] else None, "theta": theta_error, "sigma": errors[2]}


def squared_shocks(model: str, fit: Floats, before: Floats, after: Floats) -> Floats:
    """Each day's estimate of σ²: the squared Euler residual divided by the time step, and for CIR by the rate."""
    squares = np.square(after - before - (fit[1] - fit[0] * before) * STEP) / STEP
    if model != "cir":
        return squares
    require_positive(before, after)
    return squares / before


def require_positive(before: Floats, after: Floats) -> None:
    if (lowest := min(before.min(initial=1), after.min(initial=1))) <= 0:
        raise InputError(f"CIR needs rates above zero, and one is {lowest:.4%}; use vasicek, or another period")


def vasicek_log_likelihood(before: Floats, after: Floats, points: Floats) -> Floats:
    alpha, drift, sigma = points.T[:, :, None]
    variance = sigma**2 * _day_loading(2 * alpha)
    residuals = after - before * np.exp(-alpha * STEP) - drift * _day_loading(alpha)
    return -(residuals**2 / variance + np.log(2 * np.pi * variance)).sum(axis=1) / 2


def cir_log_likelihood(before: Floats, after: Floats, points: Floats) -> Floats:
    """The exact CIR log-likelihood at each (α, drift, σ) in `points`."""
    # The density is c·e^(−u−v)·(v/u)^(q/2)·I_q(2√(uv)), with u = c·e^(−αδ)·r and v = c·r′.
    alpha, drift, sigma = points.T[:, :, None]
    scale, order = 2 / (sigma**2 * _day_loading(alpha)), 2 * drift / sigma**2 - 1
    root_u, root_v = np.sqrt(scale * np.exp(-alpha * STEP)) * np.sqrt(before), np.sqrt(scale) * np.sqrt(after)
    each_day = np.log(scale) + order / 2 * (alpha * STEP + np.log(after / before).mean())
    rest = _log_scaled_bessel(order, 2 * root_u * root_v) - np.square(root_u - root_v)
    return len(before) * each_day[:, 0] + rest.sum(axis=1)


def _log_scaled_bessel(order: Floats, z: Floats) -> Floats:
    """ln(I_q(z)·e^(−z)). Daily data puts z in the thousands, where Debye's series is exact and far quicker."""
    square = order**2 + z**2
    size, share = np.sqrt(square), order**2 / square
    series = (3 - 5 * share) / (24 * size) + (1 - share * (6 - 5 * share)) / (16 * square)  # of the logarithm
    logs = order**2 / (size + z) - order * np.log((order + size) / z) - np.log(2 * np.pi * size) / 2 + series
    if (small := size < _DEBYE_FROM).any():
        from scipy.special import ive

        # A derivative at drift = 0 looks just below q = −1, where I_q may be negative; I_(−1) is I_1.
        orders = np.broadcast_to(np.where(order < -1, -order, order), z.shape)
        logs[small] = np.log(np.maximum(ive(orders[small], z[small]), np.finfo(float).tiny))
    return logs


def _day_loading(alpha: Floats) -> Floats:
    """Vasicek's B(δ) = (1 − e^(−αδ))/α for one day δ, also at the negative α that a finite difference may use."""
    x = np.where(alpha == 0, 1e-300, alpha * STEP)
    return -np.expm1(-x) / x * STEP


def _design_matrix(model: str, before: Floats) -> Floats:
    """The regressors of α and the drift in the Euler step, scaled so that its noise is σ."""
    weights = np.sqrt(STEP / (before if model == "cir" else np.ones_like(before)))
    return np.column_stack((-before * weights, weights))


def _euler_information(design: Floats, sigma: float) -> Floats:
    """The Fisher information of (α, drift, σ) under the Euler discretisation."""
    information = np.diag([0.0, 0.0, 2.0 * len(design)])
    information[:2, :2] = design.T @ design
    return information / sigma**2


def _expand(likelihood: Likelihood, point: Floats, information: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its gradient and minus its Hessian (or `information`, if that is not positive definite)."""
    bumps = _BUMP / np.sqrt(information.diagonal())
    values = likelihood(point + np.vstack((np.zeros(3), _OFFSETS, -_OFFSETS)) * bumps)
    up, down = values[1:].reshape(2, -1)
    bends = 2 * values[0] - up - down
    curvature = np.diag(bends[:3])
    for (i, j), bend in zip(_PAIRS, bends[3:], strict=True):
        curvature[i, j] = curvature[j, i] = (bend - bends[i] - bends[j]) / 2
    concave = np.linalg.eigvalsh(curvature)[0] > 0
    return values[0], (up - down)[:3] / (2 * bumps), curvature / np.outer(bumps, bumps) if concave else information


def _bounded_step(point: Floats, slope: Floats, curvature: Floats) -> Floats:
    """The Newton step that maximises the local quadratic, subject to α ≥ 0 and drift ≥ 0."""
    best, best_gain = np.zeros(len(point)), 0.0
    for held in ([], [0], [1], [0, 1]):
        free, step = [axis for axis in range(len(point)) if axis not in held], np.zeros(len(point))
        step[held] = -point[held]
        step[free] = np.linalg.lstsq(curvature[np.ix_(free, free)], (slope - curvature @ step)[free])[0]
        if (point + step)[:2].min() >= 0:
            if not held:
                return step
            if (gain := float(slope @ step - step @ curvature @ step / 2)) > best_gain:
                best, best_gain = step, gain
    return best
