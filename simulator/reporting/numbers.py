"""Numbers as readers see them."""

import math

import numpy as np

HALF_A_CENT = 0.005
ABSENT = "–"


def amount(value: float, decimals: int = 2) -> str:
    return f"{value:z,.{decimals}f}" if math.isfinite(value) else ABSENT


def short_amount(value: float) -> str:
    """An amount in at most nine characters, for narrow columns."""
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if math.isfinite(value) and abs(value) >= size - 0.5:
            return f"{value / size:.2f}{suffix}"
    return amount(value, 0 if abs(value) >= 1_000 else 2)


def decimals_for(values: np.ndarray) -> int:
    """Enough decimals for four digits of the largest value, and at least cents."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    return int(np.clip(3 - np.floor(np.log10(largest)), 2, 10)) if largest else 2


def basis_points_per_real(notional: float) -> float:
    """What turns R$ into basis points of `notional`; NaN if there is none."""
    return 1e4 / notional if notional > 0 else math.nan
