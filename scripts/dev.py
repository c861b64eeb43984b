"""Set up .venv in the checkout, then run the demo, the tests or the linters. Needs only Python 3.11+.

`oldest` runs the tests in a temporary environment, on the lowest versions that pyproject.toml allows.
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
REQUIREMENTS = {"demo": ".", "test": ".[test]", "lint": ".[dev]"}
CONSTRAINTS = "dev-constraints.txt"
WORKERS = ("-n", "2", "--dist", "worksteal")  # which keeps a file's tests, and so its fixtures, on one worker


def call(program: object, *arguments: str) -> None:
    status = subprocess.call([str(program), *arguments], cwd=ROOT)
    if status:
        sys.exit(status)


def set_up(task: str) -> None:
    """Install what the task needs, unless that was done for this checkout and these requirements."""
    stamp = VENV / f"installed-for-{task}"
    requirements = (ROOT / "pyproject.toml").read_bytes() + (ROOT / CONSTRAINTS).read_bytes()
    wanted = hashlib.sha256(os.fsencode(ROOT) + requirements).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {VENV}", flush=True)
    if not (PYTHON.exists() and any(PROGRAMS.glob("pip*"))):
        call(sys.executable, "-m", "venv", str(VENV))
    install = ("install", "--quiet", "--constraint", CONSTRAINTS, "--editable", REQUIREMENTS[task])
    uv = shutil.which("uv")
    if not uv or subprocess.call([uv, "pip", *install, "--python", str(PYTHON)], cwd=ROOT):
        call(PYTHON, "-m", "pip", "--disable-pip-version-check", *install)
    stamp.write_text(wanted)


def install_axe() -> None:
    """axe-core audits the report in the browser tests. It is published on npm; without npm those tests skip."""
    if not (VENV / "node_modules" / "axe-core").exists() and (npm := shutil.which("npm")):
        subprocess.call([npm, "install", "--silent", "--no-save", "--prefix", str(VENV), "axe-core@4.14.1"])


def test_oldest(arguments: list[str]) -> None:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = [each.replace(">=", "==") for each in project["dependencies"]]
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder) / PYTHON.relative_to(VENV)
        call(sys.executable, "-m", "venv", folder)
        call(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", ".[test]", *pins)
        call(python, "-m", "pytest", *WORKERS, *arguments)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip can say so)
        sys.exit(f"dihedge needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=[*REQUIREMENTS, "oldest"])
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to `dihedge run demo` or pytest")
    options = parser.parse_args()
    if options.task == "oldest":
        return test_oldest(options.arguments)
    set_up(options.task)
    if options.task == "demo":
        call(PYTHON, "-m", "simulator", "run", "demo", *options.arguments)
    elif options.task == "test":
        install_axe()
        call(PYTHON, "-m", "pytest", *WORKERS, *options.arguments)
    else:
        call(PYTHON, "-m", "ruff", "check", ".")
        call(PYTHON, "-m", "ruff", "format", "--check", ".")
        call(PYTHON, "-m", "mypy")
        call(PROGRAMS / "lint-imports")


if __name__ == "__main__":
    main()
