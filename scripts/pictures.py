"""Draw the manual's pictures and the example report again, and check the output that its pages quote.

It needs Chromium, and a data directory with the DI1 and CDI history and B3's bulletins of 2026.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "guide").glob("*.md"))]
PICTURES = {
    "demo": "demo/report.html",
    "quote": "sale/quote.html",
    "optimise": "call_costs-optimise/optimise.html",
    "daily": "morning-daily/2026-03-16/daily.html",
    "back_test": "monthly_straddle/report.html",
    "validate": "model/validate.html",
}


def printed_by(command: str, folder: Path, data: Path) -> str:
    """Run a `dihedge` command, and return its output with single spaces."""
    words = [sys.executable, "-m", "simulator", *command.split()[1:]]
    environment = os.environ | {"DIHEDGE_DATA": str(data)}
    output = subprocess.run(words, cwd=folder, env=environment, stdout=subprocess.PIPE, encoding="utf-8", check=True)
    return " ".join(output.stdout.split())


def drifted_lines(page: Path, folder: Path, data: Path) -> list[str]:
    """Run each command whose output the page quotes, and list the quoted lines that it no longer prints."""
    text, drifted = page.read_text(encoding="utf-8"), []
    for scenario, name in re.findall(r"(?s)```toml\n(# (\S+)\n.*?)```", text):
        (folder / name).write_text(scenario, encoding="utf-8")
    for command, quoted in re.findall(r"(dihedge .*)\n```\n\n```text\n([^`]*)```", text):
        printed = printed_by(command, folder, data)
        drifted += [f"{page.name}: {line}" for line in quoted.splitlines() if " ".join(line.split()) not in printed]
    return drifted


def draw(reports: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 680})
        for name, file in PICTURES.items():
            page.goto((reports / file).as_uri())
            page.screenshot(path=ROOT / "docs" / "pictures" / f"{name}.png")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, metavar="DIR")
    data = parser.parse_args().data.resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        printed_by("dihedge run demo", folder, data)
        drifted = [line for page in PAGES for line in drifted_lines(page, folder, data)]
        draw(folder / "reports")
        shutil.copy(folder / "reports" / PICTURES["demo"], ROOT / "reports" / "example")
    print("\n".join(drifted) or "Every quoted line is still printed.")
    return int(bool(drifted))


if __name__ == "__main__":
    sys.exit(main())
