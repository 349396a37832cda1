"""The docs' commands and snippets run, and what is generated is current."""

import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML
from systems import hubplan_command

import hubplan

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
STUDY_SCHEMA = json.loads((ROOT / "schemas/study.json").read_text("utf-8"))


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.usefixtures("build_once")
def test_the_tutorial_and_the_readmes_study_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(ROOT / "docs/tutorial.md"):
        if language == "yaml":
            Path("town.yaml").write_text(text)
        elif language == "python":
            exec(text, names)
        for line in text.splitlines() if language == "sh" else ():
            fewer_plans = ["--set", "optimizer.splits=1", "--no-validate"] * ("--out result" in line)
            code, printed = hubplan_command(*shlex.split(line)[1:], *fewer_plans)
            assert code == 0, printed
    Path("readme.yaml").write_text(dict(blocks(ROOT / "README.md"))["yaml"])
    jsonschema.validate(
        json.loads(Path("front/result.json").read_text("utf-8")),
        json.loads((ROOT / "schemas/result.json").read_text("utf-8")),
    )
    assert len(hubplan.run("readme.yaml", validate=False).solutions) > 5
    for recipe in (YAML(typ="safe").load(text) for kind, text in blocks(ROOT / "docs/recipes.md") if kind == "yaml"):
        recipe |= {f"components.{name}": own for name, own in recipe.pop("components", {}).items()}
        needs_other_data = {"scenarios", "data"} & recipe.keys()  # test_site_recipe.py runs the whole study
        assert needs_other_data or hubplan.check("town.yaml", recipe) == []


@pytest.mark.usefixtures("build_once")
def test_the_page_on_python_runs():
    names = {}
    for _, text in blocks(ROOT / "docs/python.md"):
        exec(text, names)


def test_the_notebook_runs_and_holds_no_outputs():
    cells = json.loads((ROOT / "docs/notebook.ipynb").read_text("utf-8"))["cells"]
    names = {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        assert (cell["outputs"], cell["execution_count"]) == ([], None)
        exec("".join(cell["source"]), names)
    front = names["front"].table()
    assert len(front) > 2 and front["cost"].is_monotonic_increasing and front["co2"].is_monotonic_decreasing
    # The cheapest plan draws more than the rule allows, so the rule binds.
    assert names["cheapest"].flows("power")["grid"].max() > 41
    assert names["capped"].flows("power")["grid"].max() == pytest.approx(40)


def test_snippets_and_examples_fit_the_schema_and_a_misspelling_does_not(tmp_path):
    validator = jsonschema.Draft202012Validator(STUDY_SCHEMA | {"required": []})
    studies = [text for page in PAGES for language, text in blocks(page) if language == "yaml"]
    for own in (
        *studies,
        *(hubplan.write_example(name, tmp_path / name) for name in hubplan.installed_plugins()["example"]),
    ):
        validator.validate(YAML(typ="safe").load(own))
    assert not validator.is_valid({"optimizer": {"type": "ambo", "evaluation": 3}})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_generated_files_are_current():
    files = runpy.run_path(str(ROOT / "docs/generate.py"))["files"]()
    assert [path.name for path, text in files.items() if path.read_text("utf-8") != text] == [], "Run: make generated"


def test_the_install_hints_name_every_plugin_of_ours():
    projects = [tomllib.loads(path.read_text("utf-8"))["project"] for path in ROOT.glob("plugins*/*/pyproject.toml")]
    names = {
        own["name"].removeprefix("hubplan-"): {name for group in own["entry-points"].values() for name in group}
        for own in projects
    }
    hints = tomllib.loads((ROOT / "core/src/hubplan/plugins/ours.toml").read_text("utf-8"))
    assert {extra: set(own) for extra, own in hints.items()} == names
