"""dihedge compare"""

import argparse
import json
from collections.abc import Sequence
from typing import Any

from simulator.cli.options import Commands, add_command, add_json
from simulator.cli.output import counted, number, print_json, print_table

_MOST_ROWS = 40
_HASH_DIGITS = 12
_CENT = 0.01


def register(commands: Commands) -> None:
    parser = add_command(commands, "compare", compare, "say what changed between two runs")
    parser.add_argument("before", metavar="RUN_DIR", help="the run to compare from")
    parser.add_argument("after", metavar="RUN_DIR", help="the run to compare with it")
    add_json(parser)


def compare(options: argparse.Namespace) -> None:
    from simulator.analysis.changes import compare_runs
    from simulator.reporting.upgrade import up_to_date
    from simulator.results.directory import read_run

    changes = compare_runs(up_to_date(read_run(options.before)), up_to_date(read_run(options.after)))
    if options.json:
        print_json(changes)
        return
    print(f"before: {options.before}\nafter:  {options.after}\n")
    print(_verdict(changes))
    for part in ("scenario", "data", "versions"):
        rows = [[each["key"], _shown(each["before"], part), _shown(each["after"], part)] for each in changes[part]]
        _section(part.capitalize(), ["key", "before", "after"], rows, names=3)
        if not rows:
            print(f"{part.capitalize()}: the same.")
    for side in ("before", "after"):
        _section(f"Warnings only {side}", ["warning"], [[each] for each in changes["warnings"][f"only_{side}"]])
        _section(f"Only {side}", ["combination"], [[_name(each)] for each in changes[f"only_{side}"]])
    changed = [result for result in changes["results"] if result["changed"]]
    changed.sort(key=lambda result: -abs(result["hedging_error_rms"]["change"] or 0))
    header = ["combination", "rank", "rms before", "rms after", "change", "change in mean"]
    _section("Hedging error, in R$", header, [_figures(result) for result in changed])
    header = ["combination", "matched", "changed", "unmatched", "largest change", "in lane", "which starts"]
    _section("Lane by lane, in R$ of hedging error", header, [_lanes(result) for result in changed])
    if columns := dict.fromkeys(name for result in changed for name in result["lane_by_lane"]["columns"]):
        print(f"Columns of the outcomes that changed: {', '.join(columns)}.")


def _verdict(changes: dict[str, Any]) -> str:
    shared = len(changes["results"])
    if changes["same_results"]:
        return "The results are identical, lane by lane."
    if not shared:
        return "The runs share no case, trade, method and strategy, so no results can be compared."
    changed = sum(result["changed"] for result in changes["results"])
    return f"Results changed in {changed:,} of {counted(shared, 'shared combination')}."


def _section(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], names: int = 1) -> None:
    if rows:
        print()
        print_table(header, rows[:_MOST_ROWS], names, title)
        if len(rows) > _MOST_ROWS:
            print(f"and {len(rows) - _MOST_ROWS:,} more, which --json lists")
        print()


def _shown(value: Any, part: str) -> str:
    if value is None:
        return "(absent)"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text[:_HASH_DIGITS] if part == "data" else " ".join(text.split())


def _name(key: dict[str, Any]) -> str:
    name = f"{key['trade']} / {key['method']} / {key['strategy']}"
    return name if key["case"] == "base" else f"{key['case']} / {name}"


def _change(value: float | None) -> str:
    """A change under a cent must not read as none."""
    return number(value, ".1e" if value and abs(value) < _CENT else ",.2f")


def _figures(result: dict[str, Any]) -> list[str]:
    rms, rank = result["hedging_error_rms"], result["rank"]
    ranks = " to ".join(dict.fromkeys(number(rank[side], ".0f") for side in ("before", "after")))
    changes = (rms["change"], result["hedging_error_mean"]["change"])
    return [_name(result), ranks, number(rms["before"]), number(rms["after"]), *map(_change, changes)]


def _lanes(result: dict[str, Any]) -> list[str]:
    lanes = result["lane_by_lane"]
    counts = (lanes["matched"], lanes["changed"], lanes["only_before"] + lanes["only_after"])
    largest = lanes["largest"]
    where = [_change(largest["change"]), str(largest["lane"]), largest["start"]] if largest else ["", "", ""]
    return [_name(result), *(f"{count:,}" for count in counts), *where]
