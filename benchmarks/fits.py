"""Every curve model on the first session of each month since 2003: its errors, and the time of each fit."""

import time
from datetime import date
from functools import partial

import numpy as np
from harness import data_argument

import simulator
from simulator.models.curve_fit import PARAMETERS
from simulator.studies.period import Archive


def main() -> None:
    data = data_argument(__doc__)
    sessions = Archive(data).sessions(date(2003, 1, 1), date.max).dates.tolist()
    days = sorted({(day.year, day.month): day for day in sessions[::-1]}.values())
    print(f"{len(days)} months, {days[0]} to {days[-1]}")
    squared, medians = {}, {}
    for model in PARAMETERS:
        ends: list[float] = []  # the first day is fitted twice, so that imports and reading are not timed
        stamp = partial(lambda times, share: times.append(time.perf_counter()), ends)
        fits = simulator.fit(model, days[:1] + days, min_volume=500, data=data, progress=stamp).json[1:]
        times = np.diff(ends)
        squared[model], medians[model] = np.array([fit["squared_error"] for fit in fits]), np.median(times)
        assert np.isfinite(squared[model]).all()
        plain = model.removesuffix("_sv")
        assert (squared[model] <= squared[plain]).all()
        print(
            f"{model}: mean error {1e4 * np.mean([fit['mean_abs_error'] for fit in fits]):.1f} bp;"
            f" median {1e3 * medians[model]:.0f} ms, {medians[model] / medians[plain]:.1f} times {plain}'s;"
            f" slowest {1e3 * max(times):.0f} ms",
            flush=True,
        )


if __name__ == "__main__":
    main()
