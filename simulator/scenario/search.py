"""The `[optimise]` table."""

from typing import Literal

from simulator.spec import Day, NonNegative, Spec, Whole


class SearchSettings(Spec):
    """What `optimise` minimises, and where it tests its choice."""

    objective: Literal["mean_sd", "expected_shortfall"] = "mean_sd"
    """Of `total_pv`: −mean + penalty·sd, or the mean loss of the worst 5% of the paths or starts."""
    penalty: NonNegative = 1.0
    """The weight of the standard deviation in "mean_sd"."""
    test_seed: Whole | None = None
    """Of the test paths. It defaults to the market's seed plus 1."""
    test_from: Day | None = None
    """On history, the first test start. By default the two periods are about as long."""
