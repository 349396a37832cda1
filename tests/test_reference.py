"""The reference has all of `hubplan` that our own plugins use, so an outsider can do what they do."""

import ast
import inspect
import re
import runpy
from pathlib import Path

import hubplan

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs/reference/api.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"(?ms)^### `(.+?)`\n(.*?)(?=^#|\Z)", PAGE))
NODES = [node for file in ROOT.glob("plugins*/*/src/**/*.py") for node in ast.walk(ast.parse(file.read_text("utf-8")))]


def test_it_has_every_name_that_is_exported_or_that_a_plugin_imports():
    imports = [node for node in NODES if isinstance(node, ast.ImportFrom) and node.module == "hubplan"]
    names = {alias.name for node in imports for alias in node.names} | set(hubplan.__all__)
    rows = set(re.findall(r"(?m)^\| `(\w+)", PAGE.partition("\n## Functions")[2]))
    rows |= set(re.findall(r"(?m)^\| `(\w+)` ", PAGE.partition("\n## For every kind")[2].partition("\n###")[0]))
    assert sorted(names - rows - SECTIONS.keys()) == [], "Add them in docs/api_reference.py"


def members(cls):
    """Those of the class, and those that its methods set."""
    assigned = re.findall(r"(?m)^\s*(self\.[^=\n(]*)=", inspect.getsource(cls))
    names = {*vars(cls), *re.findall(r"self\.(\w+)", " ".join(assigned))}
    return {name for name in names if not name.startswith("_")}


def test_it_has_every_member_whose_name_a_plugin_reads():
    read = {node.attr for node in NODES if isinstance(node, ast.Attribute)}
    classes = {name: getattr(hubplan, name) for name in hubplan.__all__ if name in SECTIONS}
    for used in runpy.run_path(str(ROOT / "docs/api_reference.py"))["USES"].values():
        classes |= used
    lacking = [
        f"{title}.{name}"
        for title, cls in classes.items()
        for name in sorted(members(cls) & read)
        if not re.search(rf"`{name}\b", SECTIONS[title])
    ]
    assert not lacking, f"Name these in their class's docstring: {lacking}"
