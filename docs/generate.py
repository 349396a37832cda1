"""Writes the schemas and the reference pages from the code. `make generated` runs it."""

import json
import sys
from pathlib import Path
from typing import Any

from hubplan.cli.schema import schema
from hubplan.plugins.discovery import owner, usable_names

ROOT = Path(__file__).resolve().parent.parent
NOTE = "<!-- Written by docs/generate.py from the code. -->\n"
METHODS = ("optimizer", "reducer", "formulation", "scenario_generator", "reporter", "reader")


def _values(own: dict[str, Any]) -> str:
    if "anyOf" in own:
        plugins = any("." in choice.get("$ref", "") for choice in own["anyOf"])
        return "a plugin" if plugins else " or ".join(dict.fromkeys(filter(None, map(_values, own["anyOf"]))))
    if "$ref" in own:
        name = own["$ref"].rpartition("/")[2]
        return f"[{name}](parts.md#{name.lower()})"
    if "enum" in own:
        return " or ".join(f"`{json.dumps(choice).strip(chr(34))}`" for choice in own["enum"])
    if "type" not in own:
        return "anything"
    kind = own["type"] if isinstance(own["type"], str) else own["type"][0]
    if kind in ("array", "object"):
        return (
            f"{'list' if kind == 'array' else 'mapping'} of "
            f"({_values(own.get('items') or own['additionalProperties'])})"
        )
    signs = {"exclusiveMinimum": ">", "minimum": "≥", "maximum": "≤"}
    limits = ", ".join(f"{sign} {own[key]:g}" for key, sign in signs.items() if key in own)
    return f"{ {'string': 'name', 'null': ''}.get(kind, kind) } {limits}".strip()


def _section(title: str, own: dict[str, Any]) -> str:
    # The formatter takes the indent off equations; they are the paragraphs that end in no full stop or colon.
    paragraphs = [
        part if part.endswith((".", ":")) else f"```\n{part}\n```" for part in own["description"].split("\n\n") if part
    ]
    rows = ["| Key | Values | Unit | Default | Meaning |", "|---|---|---|---|---|"]
    for key, field in own["properties"].items():
        default = (
            "required"
            if key in own["required"]
            else ""
            if field.get("default") in (None, [], {}, "")
            else json.dumps(field["default"])
        )
        if key != "type":
            rows.append(
                f"| `{key}` | {_values(field)} | {field.get('x-unit', '')} | {default} | "
                f"{field.get('description', '')} |"
            )
    return "\n\n".join([f"## {title}", *paragraphs, *["\n".join(rows)] * (len(rows) > 2)]) + "\n"


def files() -> dict[Path, str]:
    sys.path += [str(ROOT / "tests/support"), str(ROOT / "docs")]
    import api_reference
    import combinations

    study = schema("study")
    defined = study["$defs"]

    def plugins(kind: str) -> list[str]:
        return [
            _section(f"`{name}` ({kind.replace('_', ' ')}, {owner(entry)})", defined[f"{kind}.{name}"])
            for name, entry in usable_names(kind)
        ]

    series = "A field that takes a number, a list, a name or a Column is a [series](../study.md#series).\n"
    pages = {
        "study": ["# The study's keys\n", _section("Study", study)],
        "parts": ["# Nested keys\n", *(_section(name, own) for name, own in defined.items() if "." not in name)],
        "equipment": ["# Equipment\n", series, *plugins("equipment")],
        "methods": ["# Methods\n", *(section for kind in METHODS for section in plugins(kind))],
        "api": [api_reference.page()],
        "combinations": ["# What works with what\n", combinations.table() + "\n"],
    }
    written = {ROOT / f"docs/reference/{name}.md": "\n".join([NOTE, *parts]) for name, parts in pages.items()}
    return written | {
        ROOT / f"schemas/{name}.json": json.dumps(own, indent=1) + "\n"
        for name, own in (("study", study), ("result", schema("result")))
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, "utf-8")
