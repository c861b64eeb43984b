"""Every warning of a run is a template with values, and has a translation."""

import ast
import json
import pickle
from datetime import date
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kit import HULL_WHITE, NOTE, VASICEK, own_warnings, run, strategy
from simulator.errors import FIELD, Notice
from simulator.reporting.language import Language
from simulator.reporting.upgrade import as_template

ROOT = Path(__file__).parents[2]
PORTUGUESE = Language("pt-BR")
TRANSLATIONS = PORTUGUESE.words["warnings"] | PORTUGUESE.words["warning_parts"]
# The studies and `data` print English alone. The others here pass on warnings that were made elsewhere.
LEFT_OUT = ("simulator/studies", "simulator/data", "simulator/reporting", "simulator/errors", "simulator/market/state")


def templates():
    """The place and the first argument of each `Notice(…)` and `….warn(…)`."""
    for path in [*(ROOT / "simulator").rglob("*.py"), *(ROOT / "strategies").glob("*.py")]:
        name = path.relative_to(ROOT).as_posix()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if called in ("Notice", "state.warn", "self.state.warn", "self.warn"):
                if not name.startswith(LEFT_OUT) or ("market/state" in name and isinstance(node.args[0], ast.Constant)):
                    yield f"{name}:{node.lineno}", node.args[0]
            elif isinstance(node, ast.Assign) and "caveat" in ast.unparse(node.targets[0]).lower():
                assert not isinstance(node.value, ast.Constant | ast.JoinedStr), f"{name}:{node.lineno}: use a Notice"


def test_each_template_in_the_source_is_literal_and_translated():
    found = dict(templates())
    assert len(found) > 45
    assert [place for place, text in found.items() if getattr(text, "value", None) not in TRANSLATIONS] == []


def test_a_translation_has_the_fields_of_its_template():
    for template, translation in TRANSLATIONS.items():
        assert set(FIELD.findall(template)) == set(FIELD.findall(translation)), template


def test_a_portuguese_report_has_no_english_warning(tmp_path):
    sections = {"costs": {"vol_spread": "2%"}, "output": {"language": "pt-BR"}}
    result = run(HULL_WHITE, [NOTE], ["market", "swaption", VASICEK], ["strip", "delta_vega"], **sections)
    page = unescape((result.save(tmp_path / "run") / "report.html").read_text("utf-8"))
    assert len(own_warnings(result)) == 2
    assert not any(warning in page for warning in result.warnings)
    assert "O método 'swaption' não cobre percent_cdi_note" in page
    assert json.loads((tmp_path / "run" / "run.json").read_text("utf-8"))["warnings"] == own_warnings(result)


GAP = Notice(
    "{number} sessions from {first} to {last}", number=7, first=np.datetime64("2004-03-01"), last=date(2004, 3, 9)
)
DROPPED = "{number} of the {starts} rolling starts of '{id}' were dropped: {reason}."


@pytest.mark.parametrize("has_templates", [True, False], ids=["today", "an earlier release"])
def test_dates_and_counts_are_local_and_names_stay(has_templates):
    notices = [
        Notice(DROPPED, number=3, starts=40, id="2026-01-02", reason=Notice("the data lacks {gap}", gap=GAP)),
        Notice(
            "On {count} occasions a DI1 held as a hedge had no price in the data, and was interpolated.", count=1234
        ),
        Notice("A size of 3 for me."),
    ]
    stored = [
        (pickle.loads(pickle.dumps(each)) if has_templates else as_template(str(each))).as_json() for each in notices
    ]
    info = json.loads(json.dumps({"warnings": notices, "warning_templates": stored}))
    assert Language().warnings(info) == notices
    assert PORTUGUESE.warnings(info) == [
        "3 das 40 datas de início de '2026-01-02' foram descartadas: "
        "há uma lacuna nos dados (7 pregões, de 01/03/2004 a 09/03/2004).",
        "Em 1.234 ocasiões, um DI1 do hedge não tinha preço nos dados e foi interpolado.",
        "A size of 3 for me.",
    ]


def test_a_users_warning_may_be_plain_text_or_a_template():
    def rebalance(book, state):
        state.warn("A {brace} stays, {count} times.", 500)
        state.warn("Over {limit:.1%} for {id}.", limit=0.25, id="{count}")
        state.warn("On {day}: {lanes}.", day=pd.Timestamp("2026-01-02"), lanes=np.ones(2))
        return []

    result = run(HULL_WHITE, [NOTE | {"maturity": "3d"}], strategies=[strategy(rebalance)])
    assert "[1. 1.]" in result._repr_html_()
    assert result.warnings[:2] == ["A {brace} stays, 1,500 times.", "Over 25.0% for {count}."]
