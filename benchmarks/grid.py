"""A grid of 21 moves of rates by 9 of vols on a book of 200 options, against one `price` of that book."""

import argparse
import warnings

from harness import best_time

import dihedge


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="with B3's premiums of 2026-03-02; without it, the market is simulated")
    data = parser.parse_args().data
    warnings.simplefilter("ignore")
    market = {"kind": "stochastic_vol", "rate": "14%", "alpha": 0.3, "sigma": "1%"}
    if data:
        market = {"kind": "history", "vols": "quoted", "data": data}
    options = {
        "kind": "idi_option",
        "book": "options",
        "maturity": ["N26", "V26", "F27", "N27", "F28"],
        "type": ["call", "put"],
        "strike": [f"{13 + step / 10:.1f}%" for step in range(20)],
    }
    scenario = dihedge.Scenario.from_dict({"market": market | {"start": "2026-03-02"}, "trades": [options]})
    one = best_time(lambda: dihedge.price(scenario))
    grid = best_time(lambda: dihedge.price(scenario, shift="-100bp:100bp:10bp", vol_shift="-20%:20%:5%"))
    print(f"the grid takes {grid:.2f} s, {grid / one:.2f} x one price")


if __name__ == "__main__":
    main()
