"""Starting a new plugin from the templates."""

import re
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template

from hubplan.errors import Fault, StudyError, suggest
from hubplan.examples import write_new
from hubplan.plugins.hooks import KINDS


def write_plugin(name: str, kind: str) -> Path:
    """Write a package into the folder `name`, and return that."""
    folder, kind = Path(name), kind.replace("-", "_")
    short = folder.name.lower().replace("-", "_").removeprefix("hubplan_")
    if kind not in KINDS:
        raise StudyError(Fault(f"{kind} is no kind of plugin. {suggest(kind, KINDS)}", file="--kind"))
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", short):
        raise StudyError(
            Fault(f"{name} cannot name a package. Use letters, digits and underscores, and begin with a letter.")
        )
    words = {"name": short, "distribution": short.replace("_", "-"), "kind": kind, "core": version("hubplan-core")}
    words |= {
        "Class": f"{short.title().replace('_', '')}{kind.title().replace('_', '')}",
        "Checks": f"{kind.title().replace('_', '')}Checks",
    }
    words["settings"] = 'input="power", bus="heat", capacity=5' if kind == "equipment" else ""
    places = {"pyproject.toml": "pyproject", f"src/hubplan_{short}/__init__.py": kind, f"tests/test_{short}.py": "test"}
    templates = files("hubplan").joinpath("templates")
    write_new(
        {
            folder / place: Template(templates.joinpath(f"{own}.txt").read_text("utf-8")).substitute(words)
            for place, own in places.items()
        }
    )
    return folder
