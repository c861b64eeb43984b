"""Peak memory of runs with many paths or many small combinations, through the command. Needs Linux or macOS."""

import tempfile
from pathlib import Path

from harness import CALL, NOTE, VASICEK, data_argument, hull_white, measure, toml_table
from trades import write_trades

HEDGES = "".join(toml_table("[[strategies]]", {"kind": kind}) for kind in ("unhedged", "delta"))


def short_notes(count: int, paths: int) -> str:
    note = {"kind": "percent_cdi_note", "maturity": "5d", "percent": "130%", "quantity": list(range(1, count + 1))}
    return toml_table("[market]", hull_white(paths)) + toml_table("[[trades]]", note)


def many_paths(folder: Path) -> None:
    methods = "".join(toml_table("[[methods]]", method) for method in ({"kind": "market"}, VASICEK))
    six = toml_table("[[trades]]", NOTE) + methods + HEDGES + toml_table("[[strategies]]", {"kind": "delta_vega"})
    for name, paths, text in (("a call", 10**7, toml_table("[[trades]]", CALL)), ("six combinations", 10**6, six)):
        (folder / "paths.toml").write_text(toml_table("[market]", hull_white(paths)) + text, encoding="utf-8")
        cpu, peak = measure("-m", "simulator", "run", folder / "paths.toml", "--threads", 2, "--out", folder / "run")
        print(f"{paths:,} paths, {name}: {peak:.0f} MB; {cpu:.0f} s of CPU", flush=True)


def main() -> None:
    history = {"kind": "history", "data": str(data_argument(__doc__).resolve()), "start": "2015-01-02", "end": "1y"}
    vasicek = toml_table("[[methods]]", VASICEK)
    with tempfile.TemporaryDirectory() as folder:
        many_paths(Path(folder))

        def from_a_file(count: int) -> str:
            write_trades(Path(folder, "trades.csv"), count)
            return toml_table("[market]", history) + toml_table("[[trades]]", {"file": "trades.csv"}) + vasicek

        for name, count, text in (
            ("five-day notes, two hedges, 1,000 paths", 250, lambda count: short_notes(count, 1000) + HEDGES),
            ("five-day notes, 100 paths", 5000, lambda count: short_notes(count, 100)),
            ("trades hedged alone over a year of history", 5000, from_a_file),
        ):
            scenario, results = Path(folder, "many.toml"), []
            for size in (count // 10, count):
                scenario.write_text(text(size), encoding="utf-8")
                results.append(measure("-m", "simulator", "run", scenario, "--out", Path(folder, "run")))
            (few, _), (many, peak) = results
            print(
                f"{count:,} {name}: {peak:.0f} MB, and {measure('-m', 'simulator', 'check', scenario)[1]:.0f} MB to "
                f"check; {many:.1f} s of CPU, {many / few:.1f} x that of a tenth as many",
                flush=True,
            )


if __name__ == "__main__":
    main()
