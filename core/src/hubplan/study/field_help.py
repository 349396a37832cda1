"""The fields of a settings class as `help()` shows them. The schemas and the reference read the same declarations."""

from textwrap import fill

import attrs

from hubplan.study.fields import Column, ColumnName, Setting, settings_of
from hubplan.study.hints import describe, members

_INDENT = " " * 8


def fields_in_words(cls: type) -> str:
    try:
        settings = settings_of(cls) if attrs.has(cls) else ()
    except (NameError, TypeError):  # a type hint cannot be resolved yet, and a docstring is no place to fail
        return ""
    lines = ["Settings:", *map(_entry, settings)] if settings else []
    if any(ColumnName in members(setting.hint) for setting in settings):
        lines += ["", "A column is its name in the study's data, or a pandas Series on times."]
    return "\n".join(lines)


def _entry(setting: Setting) -> str:
    spec = setting.spec
    unit = f" [{spec.unit}]" if spec.unit else ""
    takes = f"{spec.plugin.replace('_', ' ')} plugin" if spec.plugin else describe(setting.hint)
    if classes := [member.__name__ for member in members(setting.hint) if attrs.has(member) and member is not Column]:
        takes = takes.replace("a mapping", " or ".join(classes))
    facts = ", ".join(filter(None, (takes, spec.range())))
    notes = [spec.doc]
    if setting.default is attrs.NOTHING:
        notes.append("Required.")
    elif isinstance(setting.default, int | float | str) and setting.default != "":
        notes.append(f"Default: {setting.default!r}.")
    if setting.key != setting.name:
        notes.append(f"In a study file, its key is `{setting.key}`.")
    meaning = fill(" ".join(filter(None, notes)), 120, initial_indent=_INDENT, subsequent_indent=_INDENT)
    return f"    {setting.name}{unit}: {facts}\n{meaning}".rstrip()
