"""Running one method of a case for its outcomes alone, as searches do."""

from contextlib import closing

import pandas as pd

from simulator.errors import Warnings
from simulator.runner.collect import Collector
from simulator.runner.executors import Progress, execute
from simulator.runner.job import bare_job
from simulator.scenario.case import Case


def bare_outcomes(
    case: Case, method: int, workers: int, warnings: Warnings, progress: Progress | None = None
) -> pd.DataFrame:
    """The table of outcomes, with no daily rows or statistics. The run's warnings are added to `warnings`."""
    job = bare_job(case, method)
    collector = Collector(job)
    with closing(execute(job, workers, progress or (lambda share: None))) as results:
        for index, result in enumerate(results):
            warnings.update(result.warnings)
            collector.add(index, result)
    return collector.frame("outcomes")
