"""Importing B3's daily bulletins, and a run on their smiles beside the same run on the proxy."""

import argparse
import csv
import io
import tempfile
import zipfile
from functools import partial
from pathlib import Path

from harness import best_time, measure

import simulator

NOTES = {"kind": "percent_cdi_note", "maturity": ["F27", "N27", "F28"], "percent": "200%", "start": "2026-02-19"}
IMPLIED, REPLICATION = {"kind": "vasicek", "estimate": "implied"}, {"kind": "replication"}
RUNS = {
    "both methods, three hedges": ([IMPLIED, REPLICATION], ["delta", "delta_vega", "strip"]),
    "at the money, delta": ([IMPLIED], ["delta"]),
    "at the money, delta_vega": ([IMPLIED], ["delta_vega"]),
    "replication, strip": ([REPLICATION], ["strip"]),
}


def split_lines(bulletins: Path) -> None:
    with zipfile.ZipFile(bulletins) as archive:
        for name in archive.namelist():
            list(csv.reader(io.StringIO(archive.read(name).decode("utf-8-sig")), delimiter=";"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bulletins", type=Path, help="a zip of the bulletins from January to August 2026")
    parser.add_argument("cdi", type=Path, help="a CDI file")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        command = ("-m", "simulator", "data", "import", options.bulletins, options.cdi, "--data", folder)
        took, floor = best_time(partial(measure, *command), 1), best_time(partial(split_lines, options.bulletins))
        print(f"import: {took:.1f} s, {took / floor:.0f} x unzipping and splitting the lines", flush=True)
        for name, (methods, hedges) in RUNS.items():
            market = {"kind": "history", "data": folder, "end": "2026-08-07"}
            rest = {"trades": [NOTES], "methods": methods, "strategies": [{"kind": hedge} for hedge in hedges]}
            quoted, proxy = (
                best_time(partial(simulator.run, {"market": market | {"vols": vols}, **rest}))
                for vols in ("quoted", "proxy")
            )
            print(f"{name}: {quoted:.2f} s on the smiles, {quoted / proxy:.1f} x the proxy", flush=True)


if __name__ == "__main__":
    main()
