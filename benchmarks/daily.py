"""`dihedge daily` on a mixed book, with all its files: time and peak memory. Needs Linux or macOS."""

import csv
import random
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from harness import ALPHA, SIGMA, data_argument, measure, toml_table

COLUMNS = ["kind", "start", "maturity", "quantity", "percent", "fixed_rate", "coupons", "yield"]


def write_book(file: Path, size: int) -> None:
    rng = random.Random(0)
    with file.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, COLUMNS)
        writer.writeheader()
        for _ in range(size):
            own = {"maturity": date(2024, 9, 2) + timedelta(rng.randrange(1800))}
            seasoned = own | {"start": date(2023, 6, 5) + timedelta(7 * rng.randrange(50))}
            january, percent = {"maturity": f"F{rng.randint(25, 33)}"}, f"{rng.randint(95, 140)}%"
            trades = (
                january | {"kind": "ltn", "yield": "12%"},
                january | {"kind": "ntnf", "yield": "12.2%"},
                january | {"kind": "di1_future"},
                seasoned | {"kind": "fixed_note", "fixed_rate": "12%", "coupons": "6m"},
                seasoned | {"kind": "percent_cdi_note", "percent": percent},
                seasoned | {"kind": "percent_cdi_note", "percent": percent, "coupons": rng.choice(["3m", "6m"])},
                own | {"kind": "percent_cdi_swap", "percent": percent},
                own | {"kind": "idi_option"},
            )
            writer.writerow(rng.choice(trades) | {"quantity": rng.choice([-1, 1])})


def main() -> None:
    market = {"kind": "history", "data": str(data_argument(__doc__).resolve()), "start": "2024-06-03"}
    method, trades = {"kind": "vasicek", "alpha": ALPHA, "sigma": SIGMA}, {"file": "book.csv", "book": "book"}
    with tempfile.TemporaryDirectory() as folder:
        scenario, seconds = Path(folder, "book.toml"), {}
        tables = ("[market]", market), ("[[trades]]", trades), ("[[methods]]", method)
        scenario.write_text("".join(toml_table(*each) for each in tables), encoding="utf-8")
        for size in (50, 500, 2500, 5000):
            write_book(Path(folder, "book.csv"), size)
            began = time.perf_counter()
            _, peak = measure("-m", "simulator", "daily", scenario, "--date", "2024-06-28", "--out", folder)
            seconds[size] = time.perf_counter() - began
            ratio = seconds[size] / seconds[50]
            print(f"{size:,} trades: {seconds[size]:.1f} s, {ratio:.1f} x the time of 50; {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
