"""`estimate`: a model fitted to a period of past curves."""

from pathlib import Path
from typing import Any, Literal

from simulator.reporting.figures import PlotFile
from simulator.reporting.readout import Readout
from simulator.spec import Day
from simulator.spec.keywords import checked
from simulator.studies.factors import estimate_factors
from simulator.studies.period import Archive
from simulator.studies.short_rate import estimate_short_rate
from simulator.studies.variogram import estimate_variogram


@checked
def estimate(
    model: Literal["vasicek", "cir", "hjm", "variogram"],
    start: Day,
    end: Day,
    *,
    data: str | Path | None = None,
    plot: PlotFile = None,
    **settings: Any,
) -> Readout:
    """Fit a model to the sessions from `start` to `end`. Each takes `settings` of its own:

    - "vasicek" and "cir", by maximum likelihood at each tenor: `rate_basis`, and `vols` for the chart's implied σ.
    - "hjm", the principal components of the curve's moves: `basis`, `tenors`, `moves`, `spline`, `factors` and `cap`.
    - "variogram", the time scale of a rate's vol: `series`, `first_lag`, `last_lag` and `seed`.
    """
    if model in ("vasicek", "cir"):
        return estimate_short_rate(Archive(data), start, end, model, **settings).delivered(plot)
    study = estimate_factors if model == "hjm" else estimate_variogram
    return study(Archive(data), start, end, **settings).delivered(plot)
