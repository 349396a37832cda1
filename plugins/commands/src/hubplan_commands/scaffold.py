"""Starting a new plugin from the templates."""

import re
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template

from attrs import frozen

import hubplan
from hubplan import Fault, StudyError, hookimpl, setting, suggest

KINDS = (
    "equipment",
    "formulation",
    "reducer",
    "scenario_generator",
    "optimizer",
    "reporter",
    "reader",
    "solver",
    "command",
)
# What the test class of a kind needs, after the plugin's name.
_TRIED = {
    "equipment": '(input="power", bus="heat", capacity=5)',
    "reader": '''()

    def write(self, series, folder):
        series.to_json(folder / "series.json", orient="index", date_format="iso", double_precision=15)
        return folder / "series.json"''',
}


@frozen(kw_only=True)
class NewPlugin:
    """Write a small working plugin with its tests, into the folder NAME."""

    name: str = setting(positional=True, doc="Of the plugin, and of its folder.")
    kind: str = setting("equipment", doc=f"{', '.join(KINDS[:-1])} or {KINDS[-1]}.")

    @hookimpl
    def execute(self) -> None:
        folder, kind = Path(self.name), self.kind.replace("-", "_")
        short = folder.name.lower().replace("-", "_").removeprefix("hubplan_")
        if kind not in KINDS:
            raise StudyError(Fault(f"{kind} is no kind of plugin. {suggest(kind, KINDS)}", file="--kind"))
        if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", short):
            message = (
                f"{self.name} cannot name a package. Use letters, digits and underscores, and begin with a letter."
            )
            raise StudyError(Fault(message))
        places = {
            "pyproject.toml": "pyproject",
            f"src/hubplan_{short}/__init__.py": kind,
            f"tests/test_{short}.py": "test",
        }
        hubplan.write_new({folder / place: filled(template, short, kind) for place, template in places.items()})
        print(f'Wrote {folder}. Install it with: pip install -e "./{folder}[test]"   Test it with: pytest {folder}')


def filled(template: str, name: str, kind: str) -> str:
    titled_kind = kind.title().replace("_", "")
    words = {
        "name": name,
        "distribution": name.replace("_", "-"),
        "kind": kind,
        "core": version("hubplan-core"),
        "Class": name.title().replace("_", "") + titled_kind,
        "Checks": f"{titled_kind}Checks",
        "tried": _TRIED.get(kind, "()"),
    }
    return Template(files(__package__).joinpath("templates", f"{template}.txt").read_text("utf-8")).substitute(words)
