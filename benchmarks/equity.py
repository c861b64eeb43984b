"""What the equity curve adds to twenty years of daily starts, in time and in memory."""

import argparse
import gc
import statistics
import time
import tracemalloc
from unittest import mock

from simulator.engine.record.equity import DailyTotals
from simulator.runner import chunk
from simulator.runner.job import plan_job
from simulator.scenario.scenario import Scenario


def stepped(job, with_curve: bool) -> float:
    began = time.perf_counter()
    with mock.patch.object(chunk, "DailyTotals", DailyTotals if with_curve else lambda *_: None):
        for index in range(len(job.chunks)):
            chunk.run_chunk(job, index)
            gc.collect()
    return time.perf_counter() - began


def peak_megabytes(job, with_curve: bool) -> float:
    tracemalloc.start()
    stepped(job, with_curve)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True)
    data = parser.parse_args().data
    for every in (1, 21):
        start = {"from": "2003-01-02", "to": "2022-12-29", "every": every}
        trade = {"kind": "percent_cdi_note", "maturity": "1y", "percent": "200%", "start": start}
        job = plan_job(Scenario.from_dict({"market": {"kind": "history"}, "trades": [trade]}), data)
        ratio = statistics.median(stepped(job, True) / stepped(job, False) for _ in range(3))
        extra = peak_megabytes(job, True) - peak_megabytes(job, False)
        print(f"a start every {every}: the curve takes {ratio:.2f} x the time, and {extra:.1f} MB more")


if __name__ == "__main__":
    main()
