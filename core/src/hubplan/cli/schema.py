"""JSON Schemas of the study and the result, from the classes that read and write them."""

import math
from types import NoneType
from typing import Any, Literal, NewType, get_args

import attrs

from hubplan.plugins.discovery import PluginError, load_plugin, usable_names
from hubplan.results.result import Result
from hubplan.study.declaring import description_of
from hubplan.study.fields import Spec, settings_of
from hubplan.study.hints import base, members
from hubplan.study.structure import OPTIONAL_KINDS, unstructure
from hubplan.study.study import Study

_TYPES = {float: "number", int: "integer", str: "string", bool: "boolean", NoneType: "null"}


def schema(of: Literal["study", "result"] = "study") -> dict[str, Any]:
    """A study's schema includes every installed plugin that loads."""
    maker = _Maker()
    root = maker.settings(Study if of == "study" else Result)
    if of == "study":
        entries = root["properties"]["data"]  # a file may stand for its entry, and one entry for the list
        entries["items"] = {"anyOf": [{"type": "string"}, entries["items"]]}
        entries["type"] = ["array", "string"]
        del entries["default"]  # only a study in Python can do without
        root["required"].insert(0, "data")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **root,
        "$defs": dict(sorted(maker.definitions.items())),
    }


class _Maker:
    def __init__(self) -> None:
        self.definitions: dict[str, Any] = {}

    def settings(self, cls: type) -> dict[str, Any]:
        properties = {}
        for found in settings_of(cls):
            described = self.value(found.hint, found.spec) | {"description": found.spec.doc, "x-unit": found.spec.unit}
            if found.default is not attrs.NOTHING and found.default != math.inf and not attrs.has(type(found.default)):
                described["default"] = unstructure(found.default)
            properties[found.key] = {key: value for key, value in described.items() if value != "" or key == "default"}
        required = [found.key for found in settings_of(cls) if found.default is attrs.NOTHING]
        head = {"title": cls.__name__, "description": description_of(cls), "type": "object"}
        return {**head, "properties": properties, "required": required, "additionalProperties": False}

    def value(self, hint: Any, spec: Spec) -> dict[str, Any]:
        options = [option for member in members(hint) if (option := self._one(member, spec)) is not None]
        options = [option for at, option in enumerate(options) if option not in options[:at]]
        return options[0] if len(options) == 1 else {"anyOf": options}

    def _one(self, hint: Any, spec: Spec) -> dict[str, Any] | None:
        hint = hint.__supertype__ if isinstance(hint, NewType) else hint
        cls = base(hint)
        if cls is Any:
            return self._plugins(spec.plugin) if spec.plugin else {}
        if cls is Literal:
            return {"enum": list(get_args(hint))}
        if cls in (tuple, dict):
            inner = self.value(get_args(hint)[1 if cls is dict else 0], spec)
            return (
                {"type": "array", "items": inner} if cls is tuple else {"type": "object", "additionalProperties": inner}
            )
        if attrs.has(cls):
            if cls.__name__ not in self.definitions:
                self.definitions[cls.__name__] = {}  # it may refer to itself
                self.definitions[cls.__name__] = self.settings(cls)
            return {"$ref": f"#/$defs/{cls.__name__}"}
        if cls is str:  # a name may be written as a number
            return {"type": ["string", "integer"] if spec.doc else "string"}
        limits = (
            {"minimum": spec.min, "maximum": spec.max, "exclusiveMinimum": spec.above} if cls in (int, float) else {}
        )
        return (
            {"type": _TYPES[cls], **{key: limit for key, limit in limits.items() if math.isfinite(limit)}}
            if cls in _TYPES
            else None
        )

    def _plugins(self, kind: str) -> dict[str, Any]:
        choices: list[dict[str, Any]] = [{"type": "null"}] if kind in OPTIONAL_KINDS else []
        for name, _ in usable_names(kind):
            try:
                described = self.settings(load_plugin(kind, name))
            except PluginError:
                continue
            if not described["required"]:
                choices.append({"const": name})
            described |= {
                "properties": {"type": {"const": name}, **described["properties"]},
                "required": ["type", *described["required"]],
            }
            self.definitions[f"{kind}.{name}"] = described
            choices.append({"$ref": f"#/$defs/{kind}.{name}"})
        return {"anyOf": choices} if choices else {"not": {}}
