"""Short summaries of a study and of settings, as text and for a notebook.

They show what was given, before any check. So they must cope with any value.
"""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any

import attrs
import numpy as np
import pandas as pd

from hubplan.plugins.discovery import name_of
from hubplan.study.fields import Setting, settings_of

_MOST_ITEMS = 8  # of a list or mapping
_MOST_COMPONENTS = 30
_MOST_LETTERS = 400  # of one value


def brief(value: Any) -> str:
    """A value in one line, much as a study file would write it."""
    text = _in_one_line(value)
    return text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]} ..."


def _in_one_line(value: Any) -> str:
    if isinstance(value, pd.Series):
        name = "" if value.name is None else f" {value.name}"
        return f"<Series{name}: {len(value):,} values{_start(value.index)}>"
    if isinstance(value, pd.DataFrame):
        return f"<DataFrame: {len(value):,} rows of {_some(list(value.columns))}{_start(value.index)}>"
    if attrs.has(type(value)):
        pairs = ", ".join(f"{setting.name}={brief(item)}" for setting, item in _stated(value))
        return f"{type(value).__name__}({pairs})"
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{name}: {brief(item)}" for name, item in islice(value.items(), _MOST_ITEMS))
        return f"{{{pairs}{_rest(len(value))}}}"
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return f"[{_some(value)}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return " ".join(str(getattr(value, "__name__", value)).split())  # a function or a class goes by its name


def _start(index: pd.Index) -> str:
    has_start = isinstance(index, pd.DatetimeIndex) and len(index) and pd.notna(index[0])
    return f" from {index[0]:%Y-%m-%d %H:%M}" if has_start else ""


def _some(items: Sequence[Any] | np.ndarray) -> str:
    return ", ".join(map(brief, items[:_MOST_ITEMS])) + _rest(len(items))


def _rest(count: int) -> str:
    return f" and {count - _MOST_ITEMS:,} more" if count > _MOST_ITEMS else ""


def _stated(settings: Any) -> list[tuple[Setting, Any]]:
    """The fields that are not at their defaults, with their values."""
    values = ((setting, getattr(settings, setting.name)) for setting in settings_of(type(settings)))
    return [(setting, value) for setting, value in values if not _is_default(value, setting.default)]


def _is_default(value: Any, default: Any) -> bool:
    try:
        return value is default or bool(value == default)
    except (TypeError, ValueError):  # it is or holds an array
        return False


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        tagged = "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{tagged}</tr>"

    return (
        f"<table><thead>{row('th', titles)}</thead><tbody>{''.join(row('td', cells) for cells in rows)}</tbody></table>"
    )


def settings_html(settings: Any) -> str:
    """What is not at its default, each with its unit and meaning."""
    rows = [(setting.name, brief(value), setting.spec.unit, setting.spec.doc) for setting, value in _stated(settings)]
    table = (
        _table(("Setting", "Value", "Unit", "Meaning"), rows) if rows else "<p>All settings are at their defaults.</p>"
    )
    return f"<h4>{escape(type(settings).__name__)}</h4>{table}"


def study_text(study: Any) -> str:
    """Components go by their names alone."""
    values = {setting.name: value for setting, value in _stated(study)}
    if isinstance(values.get("components"), Mapping):
        values["components"] = list(values["components"])
    return f"Study({', '.join(f'{name}={brief(value)}' for name, value in values.items())})"


def study_html(study: Any) -> str:
    components = study.components if isinstance(study.components, Mapping) else {}
    shown_apart = ("name", "components") if components else ("name",)
    keys = [(setting.key, brief(value)) for setting, value in _stated(study) if setting.key not in shown_apart]
    parts = [f"<h3>{escape(brief(study.name) or 'Study')}</h3>", _table(("Key", "Value"), keys)]
    if components:
        rows = [(brief(name), *_type_and_settings(unit)) for name, unit in islice(components.items(), _MOST_COMPONENTS)]
        parts.append(_table(("Component", "Type", "Settings"), rows))
    if len(components) > _MOST_COMPONENTS:
        parts.append(f"<p>And {len(components) - _MOST_COMPONENTS:,} more components.</p>")
    return "".join(parts)


def _type_and_settings(component: Any) -> tuple[str, str]:
    if attrs.has(type(component)):
        kind = name_of(type(component)).rpartition(":")[2]
        keys = {setting.key: value for setting, value in _stated(component)}
    elif isinstance(component, Mapping):
        keys = dict(component)
        kind = brief(keys.pop("type", ""))
    else:
        return "", brief(component)
    return kind, ", ".join(f"{key}: {brief(value)}" for key, value in keys.items())
