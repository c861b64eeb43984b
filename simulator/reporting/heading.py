"""What the heading of every output says: which vols and marks it took, and the defaults that shape its figures."""

from collections.abc import Mapping
from typing import Any

from simulator.reporting.language import Language


def heading(assumptions: Mapping[str, Any], language: Language) -> str:
    """Put into sentences the `vols`, `marks`, `has_no_costs` and `daily_rolls` of a run or a sheet."""
    words = language.words["heading"]
    sentences = [words["vols"][origin] for origin in assumptions.get("vols", ())]
    sentences += [words["marks"][origin] for origin in assumptions.get("marks", ())]
    if assumptions.get("has_no_costs"):
        sentences.append(words["no_costs"])
    if assumptions.get("daily_rolls"):
        sentences.append(words["daily_rolls"].format(names=", ".join(assumptions["daily_rolls"])))
    return " ".join(sentences)
