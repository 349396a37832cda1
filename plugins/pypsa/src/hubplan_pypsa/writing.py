"""The draft as files: the study, one table for each kind of component, and the series."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hubplan_pypsa.draft import EQUIPMENT, Draft
from hubplan_pypsa.network import list_names, simplest

_WIDTH = 116
_BY_BUS = ("outputs", "also_draws")  # as dotted keys, these would take a column for each bus
# What YAML reads as the same text without quotes. A whole number comes back as the name that it was.
_PLAIN = re.compile(r"0|[1-9][0-9]{0,14}|([0-9]+ |[0-9]+_(?=[0-9]*[^\W\deE_]))*(?![eE][-+\d])[^\W\d_][\w .()/+-]*")
_KEYWORDS = ("true", "false", "null", "yes", "no", "on", "off", "y", "n")
_LONGEST_STEP = 168  # hours; longer ones could be taken for calendar months or years
_UNDATED = "2001-01-01"  # the start, where the snapshots are no times


def files_of(draft: Draft) -> dict[str, str]:
    """The text of each file, by its name."""
    named = {
        list_names()[kind]: {draft.names[asset]: keys for asset, keys in draft.components.items() if asset.kind == kind}
        for kind in EQUIPMENT
    }
    named["delays"] = {keys["from"]: keys for keys in draft.delays.values()}
    tables = {f"{title}.csv": _table(components) for title, components in named.items() if components}
    steps, times = _steps(draft), _times(draft)
    return {"study.yaml": _study(draft, steps, list(tables)), "series.csv": _series(draft, times), **tables}


def _table(components: dict[str, dict[str, Any]]) -> str:
    rows = [{"name": name, **dict(_cells(keys))} for name, keys in components.items()]
    header = list(dict.fromkeys(key for row in rows for key in row))
    return _csv(header, ([row.get(key, "") for key in header] for row in rows))


def _fits_a_clock(draft: Draft) -> bool:
    """Whether the times of the series can say how long the steps are."""
    return (
        not np.ndim(draft.hours) and draft.hours <= _LONGEST_STEP and abs(math.remainder(60 * draft.hours, 1)) < 1e-12
    )


def _steps(draft: Draft) -> dict[str, Any]:
    """Steps of one length and one weight need no more than `repeats_per_year`, and can then be reduced."""
    if not _fits_a_clock(draft):
        hours = draft.column(np.broadcast_to(draft.hours, draft.network.shape)[:1, 0], "step length")
        return {"steps": {"hours": hours, "weight": draft.series(draft.weight, "step weight")}}
    if np.ndim(draft.weight):
        return {"steps": {"weight": draft.series(draft.weight, "step weight")}}
    return {"repeats_per_year": draft.weight}


def _times(draft: Draft) -> pd.DatetimeIndex:
    """Even steps from the first snapshot. In PyPSA a snapshot is only a label, and its weighting is its length."""
    snapshots = draft.network.snapshots.index.get_level_values(-1)[: draft.network.shape[2]]
    is_dated = isinstance(snapshots, pd.DatetimeIndex)
    step = pd.Timedelta(minutes=round(60 * draft.hours) if _fits_a_clock(draft) else 60)
    times = pd.date_range(snapshots[0] if is_dated else _UNDATED, periods=len(snapshots), freq=step)
    if is_dated and not times.equals(snapshots):
        draft.notes.append(
            "The snapshots do not lie as far apart as their `stores` weightings say. "
            "The study follows the weightings, so its times are not theirs."
        )
    return times


def _study(draft: Draft, steps: dict[str, Any], tables: list[str]) -> str:
    network = draft.network
    keys: dict[str, Any] = {"format": 1, "name": network.name, "data": [{"file": "series.csv"}], **steps}
    if network.shape[2] == 1:
        keys["data"][0]["step_hours"] = draft.hours if _fits_a_clock(draft) else 1.0
    if network.scenarios:
        values = {title: dict(zip(network.scenarios, row, strict=True)) for title, row in draft.by_scenario.items()}
        keys["scenarios"] = {"by": "scenario", "weights": network.scenarios} | ({"values": values} if values else {})
    formulations: list[Any] = []
    if any("commitment" in keys for keys in draft.components.values()):
        formulations.append("unit_commitment")
    if draft.rules:
        formulations.append({"type": "constraints", "rules": draft.rules})
    keys |= {"component_tables": tables, **draft.keys} | ({"formulations": formulations} if formulations else {})
    buses = [*(draft.names[bus] for bus in network.of("Bus")), *(delay["from"] for delay in draft.delays.values())]
    keys |= {"baseline": False, "buses": buses}
    remarks = ["Imported from a PyPSA network. Its cost is PyPSA's objective plus its constant.", *draft.notes]
    comments = [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, _WIDTH)]
    return "\n".join([*comments, *_block(keys), ""])


def _series(draft: Draft, times: pd.DatetimeIndex) -> str:
    scenarios, _, snapshots = draft.network.shape
    columns = {"scenario": np.repeat(list(draft.network.scenarios), snapshots)} if draft.network.scenarios else {}
    columns["time"] = np.tile(times.astype(str), scenarios)
    # A file of series needs one column of numbers.
    for title, values in (draft.columns or {"one": np.ones(1)}).items():
        columns[title] = np.broadcast_to(values, (scenarios, snapshots)).ravel()
    return _csv(list(columns), zip(*(column.tolist() for column in columns.values()), strict=True))


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def _cells(keys: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if isinstance(value, dict) and key not in _BY_BUS:
            yield from _cells(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _inline(value)


def _inline(value: Any) -> str:
    """A value as YAML on one line. A YAML library takes seconds over the cells of a large network."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(str(key))}: {_inline(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, str):
        is_plain = _PLAIN.fullmatch(value) and value == value.strip() and value.lower() not in _KEYWORDS
        return value if is_plain else "'" + " ".join(value.replace("'", "''").splitlines()) + "'"
    value = simplest(value)
    if isinstance(value, bool):
        return str(value).lower()
    return ".inf" if value == math.inf else repr(value).removesuffix(".0")


def _block(value: dict[str, Any] | list[Any], indent: str = "") -> Iterator[str]:
    """YAML in which whatever fits on a line stands on one."""
    entries = [(f"{_inline(key)}:", part) for key, part in value.items()] if isinstance(value, dict) else None
    for head, part in entries or [("-", part) for part in value]:
        line = f"{indent}{head} {_inline(part)}"
        if len(line) <= _WIDTH or not isinstance(part, dict | list):
            yield line
        elif head == "-":
            first, *rest = _block(part, f"{indent}  ")
            yield from (f"{indent}- {first.lstrip()}", *rest)
        else:
            yield indent + head
            yield from _block(part, f"{indent}  ")
