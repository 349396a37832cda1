"""Starting a new plugin from the templates."""

import math
import random
import re
from datetime import datetime, timedelta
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
# The pipelines that race a new plugin against ours, on equal terms. The scaffolds have 50 evaluations, or 4 days.
_RIVALS = {
    "optimizer": {
        "sobol": "{optimizer: {type: sobol, evaluations: 50}}",
        "ga": "{optimizer: {type: ga, evaluations: 50, population: 10}}",
        "exact": "{optimizer: exact}",
    },
    "reducer": {
        "kmedoids": "{reducer: {type: kmedoids, periods: 4}}",
        "segments": "{reducer: {type: segments, steps: 32}}",
    },
}


@frozen(kw_only=True)
class NewPlugin:
    """Write a small working plugin with its tests, into the folder NAME. An optimizer or reducer gets a race."""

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
        texts = {place: filled(template, short, kind) for place, template in places.items()}
        if kind in _RIVALS:
            texts["study.yaml"] = filled("study", short, kind)
            texts |= {"synthetic.csv": _synthetic_series(), "pipelines.yaml": _pipelines(short, kind)}
        hubplan.write_new({folder / place: text for place, text in texts.items()})
        print(f'Wrote {folder}. Install it with: pip install -e "./{folder}[test]"   Test it with: pytest {folder}')
        if kind in _RIVALS:
            print(f"Race it with: hubplan compare {folder}/study.yaml --pipelines {folder}/pipelines.yaml --out race")


def _pipelines(name: str, kind: str) -> str:
    lines = ["# Each line is a pipeline: its name, and the keys of the study that it replaces."]
    installed = hubplan.installed_plugins()[kind]
    lines.append(f"{name}: {{{kind}: {name}}}")
    for rival, keys in _RIVALS[kind].items():
        if rival == name:
            continue
        if rival in installed:
            lines.append(f"{rival}: {keys}")
        else:
            lines.append(f"# {rival}: {keys}  # not installed; `hubplan compare` says which extra brings it")
    if kind == "reducer":
        lines.append("every step: {reducer: null}")
    return "\n".join([*lines, ""])


def _synthetic_series() -> str:
    """Twelve weeks in steps of three hours, with weather that lasts for days."""
    rng, lines, wind, clear = random.Random(0), ["time,load,wind,sun"], 0.4, 0.6
    for step in range(12 * 7 * 8):
        time = datetime(2025, 3, 3) + timedelta(hours=3 * step)
        daylight = max(-math.cos(2 * math.pi * (time.hour + 1.5) / 24), 0)
        wind, clear = (min(max(share + 0.3 * (rng.random() - share / 2 - 0.3), 0), 1) for share in (wind, clear))
        lines.append(f"{time:%Y-%m-%dT%H:%M},{8 + 4 * daylight + rng.random():.2f},{wind:.3f},{daylight * clear:.3f}")
    return "\n".join([*lines, ""])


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
