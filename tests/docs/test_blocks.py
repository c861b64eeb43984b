"""Runs each page's blocks in order, then its inline commands, in a directory of its own.

| Block | Test |
|---|---|
| sh | each `dihedge` line runs in this process; any other line must be in NOT_RUN |
| python | runs, with the names of the page's earlier blocks |
| toml | is validated, inside a minimal scenario if it is a fragment; saved if its first line is `# name.toml` |
| csv | is saved under the name that ends the paragraph before it |
| text, json, an indented formula | is not run |

To keep this cheap, `dihedge run` gets further --set flags: 64 paths on a random market, and ten days of the
first variant of each trade. Its reports are written only on the pages in WITH_REPORTS. The other long commands get
the flags in CHEAPER. A command that needs
market data gets an invented history, except on the pages in REAL_FIGURES.
"""

import contextlib
import json
import re
import shlex
import shutil
import tomllib
from itertools import takewhile
from pathlib import Path

import pytest

import simulator
from simulator.cli import build_parser, main
from simulator.cli.options import load_scenario
from simulator.scenario.file import find_scenario

ROOT = Path(__file__).parents[2]
NOT_RUN = {
    "python3 scripts/dev.py ": "installs packages",
    "python benchmarks/": "is a benchmark",
    "source .venv/bin/activate": "sets up a shell",
    "pip install ": "installs packages",
}
ONLY_PARSED = {
    ("data", "fetch"): "downloads; tests/data runs it against a local server",
    ("data", "import"): "reads the user's downloads; tests/data runs it on each format",
}
REAL_FIGURES = {"validation.md", "studies.md"}
WITH_REPORTS = {"tutorial.md"}
CHEAPER = {
    "optimise": "--set market.paths=64 --set trades.0.maturity=10d",
    "quote": "--set trades.0.maturity=5d --set trades.0.notional=200000000 --set trades.0.price=200500000",
    "validate": "--horizon 5d --from 2025-01-01",
}
MINIMAL = {
    "market": {"kind": "hull_white", "rate": "12%", "alpha": 0.3, "sigma": "2%"},
    "trades": [{"kind": "idi_option", "maturity": "6m"}],
}
USERS_STRATEGY = """
from simulator import HedgeStrategy

class MyStrategy(HedgeStrategy):
    def rebalance(self, book, state):
        return [book.futures_against(book.deltas)]
"""
FLAG = re.compile(r"--[\w-]+")
PLACEHOLDER = re.compile(r"\b[A-Z]{3,}\b|\[|\.\.\.|…")


def shrinking(options):
    settings = ["market.paths=64"] * hasattr(load_scenario(options).market, "paths")
    settings += ["market.end=10d"] * (not load_scenario(options).trades)
    for number, trade in enumerate(tomllib.loads(find_scenario(options.scenario).read_text("utf-8")).get("trades", [])):
        if "file" in trade:
            continue
        firsts = {key: f"[{value[0]}]" for key, value in trade.items() if isinstance(value, list)}
        if isinstance(trade.get("start"), dict):
            firsts["start"] = trade["start"]["from"]
        settings += [f"trades.{number}.{key}={value}" for key, value in (firsts | {"end": "10d"}).items()]
    return settings


class Reader:
    """Follows a page as a user would."""

    def __init__(self, page, request):
        self.page, self.request = page, request
        self.capsys = request.getfixturevalue("capsys")
        self.names = {"__name__": "manual"}

    def shell(self, line):
        words = shlex.split(line, comments=True)
        if words and words[0] == "dihedge":
            self.dihedge(words[1:])
        elif words:
            assert line.startswith(tuple(NOT_RUN)), f"`{line}` is neither run nor listed in NOT_RUN"
            assert all((ROOT / word).exists() for word in words if word.endswith(".py")), line

    def dihedge(self, words):
        target = None
        if ">" in words:
            *words, _, target = words
        options = build_parser().parse_args(words)
        if tuple(words[:2]) in ONLY_PARSED:
            return
        line = shlex.join(["dihedge", *words])
        if words[0] == "run":
            settings = shrinking(options) + ["output.report=false"] * (self.page.path.name not in WITH_REPORTS)
            words = [*words, *(f"--set={setting}" for setting in settings)]
        words = [*words, *CHEAPER.get(words[0], "").split()]
        self.capsys.readouterr()
        status, printed = main(words), self.capsys.readouterr()
        if status == 2 and re.search(r"the data directory .* does not exist", printed.err):
            fixture = "shared_data" if self.page.path.name in REAL_FIGURES else "invented_history"
            if "real_quotes" in words:  # tests/reference runs it on the real ones
                fixture = "invented_history"
            data = self.request.getfixturevalue("bulletins" if "copom_2026" in words else fixture)
            status, printed = main([*words, "--data", str(data)]), self.capsys.readouterr()
        assert status == 0, f"`{line}` failed: {printed.err}"
        if "--json" in words:
            assert json.loads(printed.out)
        if target:
            Path(target).write_text(printed.out, encoding="utf-8")

    def inline(self, text):
        """A whole command runs. Of a mention or a synopsis, the command and its flags must exist."""
        words = text.split()[1:]
        if not PLACEHOLDER.search(text):
            with contextlib.suppress(SystemExit):  # from the parser: --version, or an argument is left out
                return self.shell(text)
        command = [word.split("|")[0] for word in takewhile(re.compile("[a-z]").match, words)]
        self.capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([*command, "--help"])
        assert stop.value.code == 0, f"`{text}` names no command"
        assert set(FLAG.findall(text)) <= set(FLAG.findall(self.capsys.readouterr().out)), text

    def toml(self, text):
        table = tomllib.loads(text)
        if "kind" not in table.get("market", {}):
            table["market"] = MINIMAL["market"] | table.get("market", {})
        simulator.Scenario.from_dict(MINIMAL | table)

    def block(self, block):
        language = block.info.strip()
        if language == "sh":
            for line in block.content.replace("\\\n", " ").splitlines():
                self.shell(line)
        elif language == "python":
            exec(compile("\n" * (block.map[0] + 1) + block.content, str(self.page.path), "exec"), self.names)
        elif language == "toml":
            self.toml(block.content)
        else:
            formula = block.type == "code_block"  # indented, not fenced
            assert formula or language in ("csv", "text", "json"), (
                f"line {block.map[0] + 1}: give the block a known language"
            )
            assert not re.search(r"^dihedge ", block.content, re.MULTILINE), "commands belong in an sh block"


def save_files(page):
    for block in page.blocks("toml"):
        if name := re.match(r"# (\S+\.toml)\n", block.content):
            Path(name[1]).write_text(block.content, encoding="utf-8")
    for block in page.blocks("csv"):
        paragraph = page.tokens[page.tokens.index(block) - 2].content
        Path(re.search(r"`(\S+\.csv)`:$", paragraph)[1]).write_text(block.content, encoding="utf-8")


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    scenario = simulator.Scenario.load("demo", {"market.paths": 64, "output.report": False})
    return simulator.run(scenario).save(tmp_path_factory.mktemp("manual") / "demo")


@pytest.fixture
def checkout(tmp_path, monkeypatch, demo_run):
    """What the pages take for granted: the examples, the demo's run, and a strategy of the reader's own."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs" / "examples", "docs/examples")
    shutil.copytree(demo_run, "reports/demo")
    Path("mine.py").write_text(USERS_STRATEGY)


def test_every_command_and_example_works(page, checkout, request):
    save_files(page)
    reader = Reader(page, request)
    for block in page.blocks():
        reader.block(block)
    for text in dict.fromkeys(span.content for span in page.spans("code_inline")):
        if text.startswith("dihedge "):
            reader.inline(text)


def test_the_sample_spreadsheet_imports(pages, tmp_path):
    from simulator.data import DataDirectory

    (tmp_path / "ajustes.csv").write_text(
        pages[ROOT / "docs/reference/tables.md"].blocks("text")[0].content, encoding="utf-8"
    )
    assert main(["data", "import", str(tmp_path / "ajustes.csv"), "--data", str(tmp_path / "data")]) == 0
    assert DataDirectory(tmp_path / "data").table("di1_settlements")["settlement_pu"].tolist() == [96230.69, 96279.35]


def test_the_tutorials_figures_are_those_of_its_scenario(pages):
    tutorial = pages[ROOT / "docs/guide/tutorial.md"]
    text = tutorial.path.read_text(encoding="utf-8").replace("−", "-")
    for row in simulator.run(tomllib.loads(tutorial.blocks("toml")[0].content)).summary.itertuples():
        strategy = "either" if row.method == "market" else f"`{row.strategy}`"
        assert (
            f"| `{row.method}` | {strategy} | {row.hedging_error_mean:z,.0f} | {row.hedging_error_rms:,.0f} |" in text
        )
        assert f"R$ {row.premium_mean:,.2f} by `{row.method}`" in text
