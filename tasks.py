"""Hubplan's tasks, which need only Python: `python tasks.py demo`. Each sets up what it needs in `.venv`."""

import argparse
import hashlib
import os
import re
import subprocess
import sys
import venv
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
MEMBERS = [ROOT / "core", *sorted(file.parent for file in ROOT.glob("plugins*/*/pyproject.toml"))]
DEMO_PLUGINS = ("standard", "thermal", "e2b", "report")
BUILD_TOOLS = ("hatchling", "editables")  # installed once, where pip would fetch them anew for each member
OLDEST_PYTHON = (3, 11)


def run(program: str, *words: object, **variables: str) -> None:
    """Run one of the environment's programs. Where it fails, the task ends with its exit code."""
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"} | variables
    if code := subprocess.call([PROGRAMS / program, *map(str, words)], cwd=ROOT, env=environment):
        sys.exit(code)


def with_members_needed(names: Iterable[str]) -> set[Path]:
    """The folders of these members, and of all the members that they need."""
    folders = {folder for folder in MEMBERS if folder.name in names}
    for folder in list(folders):
        needed = re.findall(r'"hubplan-([a-z0-9-]+)>=', (folder / "pyproject.toml").read_text("utf-8"))
        folders |= with_members_needed([name.replace("-", "_") for name in needed])
    return folders


def is_set_up(purpose: str) -> bool:
    stamp = VENV / f"installed-{purpose}"
    return PYTHON.exists() and stamp.exists() and stamp.read_text("utf-8") == requirements_digest()


def requirements_digest() -> str:
    files = [ROOT / "constraints.txt", ROOT / "requirements-dev.txt", *(own / "pyproject.toml" for own in MEMBERS)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def set_up(purpose: str, members: Sequence[Path], *tools: str) -> None:
    """Install members so that edits to them take effect, unless that is done already."""
    if is_set_up(purpose) or is_set_up("all"):
        return
    print(
        f"Installing {len(members)} packages of Hubplan and what they need into {VENV}. This takes a few minutes.",
        flush=True,
    )
    if not (PYTHON.exists() and any(PROGRAMS.glob("pip*"))):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip_install = ("python", "-m", "pip", "install", "--quiet", "--constraint", "constraints.txt")
    run(*pip_install, *BUILD_TOOLS)
    editable = [word for member in members for word in ("--editable", f"./{member.relative_to(ROOT).as_posix()}")]
    run(*pip_install, "--no-build-isolation", *tools, *editable)
    (VENV / f"installed-{purpose}").write_text(requirements_digest(), "utf-8")


def install() -> None:
    """Set up every plugin and the tools for development."""
    set_up("all", MEMBERS, "--requirement", "requirements-dev.txt")


def demo() -> None:
    """Plan a campus, and write demo/result/report.html."""
    set_up("demo", sorted(with_members_needed(DEMO_PLUGINS)))
    run("hubplan", "example", "campus", "demo")
    run("hubplan", "run", "demo/study.yaml", "--out", "demo/result")


def run_tests(markers: str) -> None:
    install()
    run("pytest", "-n", "auto", "--dist", "loadgroup", "-m", markers, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


def test() -> None:
    """Run the tests, but for the long ones."""
    run_tests("not long")


def test_long() -> None:
    """Run the long tests: training, whole searches, measured years and further random seeds."""
    run_tests("long")


def lint() -> None:
    """Check the style, the types and the layers of imports."""
    install()
    run("ruff", "check", ".")
    run("ruff", "format", "--check", ".")
    run("mypy", *(member.relative_to(ROOT) / "src" for member in MEMBERS))
    run("lint-imports")


def generated() -> None:
    """Write the schemas and the reference pages again. A test fails when they are stale."""
    install()
    run("python", "docs/generate.py")


def test_install() -> None:
    """Install into clean environments, at the lowest declared versions. This needs a package index."""
    install()
    run("pytest", "-n", "auto", "--dist", "loadfile", "tests/install/installing.py", "tests/install/alone.py")


def docs() -> None:
    """Build the manual as a site, and check its links."""
    install()
    run("mkdocs", "build", "--strict")


def main() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Hubplan needs Python 3.11 or later, but this is {sys.version.split()[0]}.")
    parser = argparse.ArgumentParser(description=__doc__)
    choices = parser.add_subparsers(required=True, metavar="TASK")
    for task in (demo, test, test_long, install, lint, generated, test_install, docs):
        choices.add_parser(task.__name__.replace("_", "-"), help=task.__doc__).set_defaults(task=task)
    parser.parse_args().task()


if __name__ == "__main__":
    main()
