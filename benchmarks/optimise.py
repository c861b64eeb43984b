"""`optimise` beside one run of the same size: on paths, and on rolling starts."""

from functools import partial

from harness import CALL, best_time, data_argument, hull_white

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


if __name__ == "__main__":
    main()
