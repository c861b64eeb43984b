"""The time and size of the two reports for 300 combinations, against the run that they describe."""

import tempfile
import time
from pathlib import Path

from harness import CALL, best_time, hull_white, toml_table

from simulator.cli import main as dihedge
from simulator.reporting.report import RunReport
from simulator.results import read_run
from simulator.runner.result import write_reports

TARGET_SECONDS, TARGET_BYTES = 15, 5_000_000


def main() -> None:
    parts = [toml_table("[market]", hull_white(256)), "[output]\nreport = false\n"]
    parts += [toml_table("[[trades]]", CALL | {"id": f"call {n}", "strike": f"{10 + 3 * n}d"}) for n in range(25)]
    parts += [toml_table("[[methods]]", {"kind": "market"})]
    parts += [
        toml_table("[[methods]]", {"kind": "vasicek", "id": f"vasicek {sigma}", "alpha": 0.3, "sigma": sigma})
        for sigma in (0.015, 0.02)
    ]
    parts += [toml_table("[[strategies]]", {"kind": "delta", "id": f"every {n}", "every": n}) for n in (1, 2, 5, 21)]
    with tempfile.TemporaryDirectory() as folder:
        scenario, out = Path(folder, "scenario.toml"), Path(folder, "run")
        scenario.write_text("".join(parts), encoding="utf-8")
        began = time.perf_counter()
        if dihedge(["run", str(scenario), "--out", str(out)]):
            raise SystemExit("the run failed")
        running = time.perf_counter() - began
        tables = read_run(out)
        seconds = best_time(lambda: write_reports(RunReport(tables), out), repeats=1)
        size = (out / "report.html").stat().st_size
    print(f"{len(tables.summary)} combinations: both reports in {seconds:.1f} s, {seconds / running:.2f} x the run")
    print(f"report.html: {size / 1e6:.2f} MB")
    if seconds >= TARGET_SECONDS or size >= TARGET_BYTES:
        raise SystemExit(f"over the target of {TARGET_SECONDS} s and {TARGET_BYTES / 1e6:g} MB")


if __name__ == "__main__":
    main()
