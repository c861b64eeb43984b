"""A year of 500 and of 5,000 trades from a file, under two methods: as one book, and each hedged alone."""

import csv
import random
import tempfile
from datetime import date
from functools import partial
from pathlib import Path

from harness import ALPHA, SIGMA, best_time, data_argument

import simulator


def write_trades(file: Path, size: int) -> None:
    """Half of them began in the year before the run."""
    rng = random.Random(0)
    with file.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, ["kind", "start", "maturity", "quantity", "percent", "type", "fixed_rate"])
        writer.writeheader()
        for _ in range(size):
            kind = rng.choice(["percent_cdi_note", "percent_cdi_swap", "idi_option"])
            terms = {"percent": f"{rng.randint(80, 140)}%"}
            if kind == "idi_option":
                terms = {"type": rng.choice(["call", "put"])}
            if kind == "percent_cdi_swap":
                terms["fixed_rate"] = "12%"
            start = rng.choice(["2015-01-02", rng.choice(["2014-02-03", "2014-05-05", "2014-08-01", "2014-11-03"])])
            maturity = f"{rng.randint(260, 1000)}d"
            writer.writerow(
                terms | {"kind": kind, "start": start, "maturity": maturity, "quantity": rng.choice([-1, 1])}
            )


def main() -> None:
    market = {"kind": "history", "data": str(data_argument(__doc__).resolve()), "start": date(2015, 1, 2), "end": "1y"}
    methods = [{"kind": "market"}, {"kind": "vasicek", "alpha": ALPHA, "sigma": SIGMA}]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "trades.csv")

        def seconds(size: int, defaults: dict) -> float:
            write_trades(file, size)
            scenario = {"market": market, "trades": [{"file": str(file), **defaults}], "methods": methods}
            return best_time(partial(simulator.run, scenario), 1)

        seconds(10, {"book": "book"})  # loads the compiled kernels
        for name, defaults in {"one book": {"book": "book"}, "hedged alone": {}}.items():
            few = seconds(500, defaults)
            print(f"{name}, 500 trades: {few:.2f} s", flush=True)
            many = seconds(5000, defaults)
            print(f"{name}, 5,000 trades: {many:.2f} s, {many / few:.1f} x the time of 500", flush=True)


if __name__ == "__main__":
    main()
