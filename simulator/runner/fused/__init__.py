"""A shortcut for many paths of the plainest hedges. It gives the loop's own bits, and anything else takes the loop.

It takes a `hull_white` market without shocks or typed quotes; one IDI option or zero-coupon note that starts with
it; `market`, or `vasicek` with given or implied parameters; no costs; and the strategies that ask for it.
"""

from simulator.runner.fused.days import fused
from simulator.runner.fused.scope import can_fuse

__all__ = ["can_fuse", "fused"]
