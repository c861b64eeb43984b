"""`optimise` beside one run of the same size: on paths, and on rolling starts. Then the memory of a large sweep."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import CALL, best_time, data_argument, hull_white, measure, toml_table

import simulator


def main() -> None:
    history = {"kind": "history", "data": str(data_argument(__doc__))}
    note = {"kind": "percent_cdi_note", "maturity": "1y", "percent": "200%"}
    starts = {"maturity": "6m", "start": {"from": "2015-01-02", "to": "2019-12-30"}}
    vega = {"methods": [{"kind": "vasicek", "estimate": "implied"}], "strategies": [{"kind": "delta_vega"}]}
    for name, scenario in {
        "the call, 20,000 paths": {"market": hull_white(20_000), "trades": [CALL]},
        "the call, 100,000 paths": {"market": hull_white(100_000), "trades": [CALL]},
        "a note under delta_vega, 20,000 paths": {"market": hull_white(20_000), "trades": [note], **vega},
        "a call on five years of daily starts": {"market": history, "trades": [CALL | starts]},
    }.items():
        scenario |= {"costs": {"rate_spread": "0.02%", "vol_spread": "1%"}}
        one, search = (
            best_time(partial(work, scenario, threads=2), 2, 10) for work in (simulator.run, simulator.optimise)
        )
        print(f"{name}: {search:.1f} s, {search / one:.1f} x one run", flush=True)
    for side in (5, 30):
        print(f"the call, 20,000 paths, {side**2} cases: {sweep_megabytes(side):.0f} MB", flush=True)


def sweep_megabytes(side: int) -> float:
    """Return the command's peak resident memory on a square grid of intervals and bands."""
    sweep = {"strategies.0.every": list(range(1, side + 1)), "strategies.0.band": [step / 100 for step in range(side)]}
    tables = [
        toml_table("[market]", hull_white(20_000)),
        toml_table("[[trades]]", CALL),
        toml_table("[[strategies]]", {"kind": "delta"}),
        toml_table("[costs]", {"rate_spread": "0.02%"}),
        toml_table("[sweep]", sweep),
    ]
    with TemporaryDirectory() as folder:
        scenario = Path(folder, "sweep.toml")
        scenario.write_text("".join(tables), encoding="utf-8")
        _, peak = measure("-m", "simulator", "optimise", scenario, "--threads", 2, "--out", folder)
    return peak


if __name__ == "__main__":
    main()
