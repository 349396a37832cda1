"""A setting keeps its own copy of each pandas Series that it is given."""

import sys
from functools import cache
from typing import Any

import attrs


def is_series(value: object) -> bool:
    """The command line starts without pandas. Until something has imported it, nothing is a Series."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "Series", ()))


def with_series_copied(value: Any) -> Any:
    """A list or mapping without any Series stays the very same object."""
    if value is None or isinstance(value, (float, str, int)):
        return value
    if isinstance(value, dict):
        copies = {name: with_series_copied(item) for name, item in value.items()}
        return value if all(copies[name] is item for name, item in value.items()) else copies
    if isinstance(value, (list, tuple)):
        items = list(map(with_series_copied, value))
        if all(copy is item for copy, item in zip(items, value, strict=True)):
            return value
        return items if isinstance(value, list) else tuple(items)
    if is_series(value):
        return value.copy()
    cls: type = type(value)
    plain = {field.alias: getattr(value, field.name) for field in _plain_fields(cls)}
    copied = with_series_copied(plain) if plain else plain
    return value if copied is plain else attrs.evolve(value, **copied)


@cache
def _plain_fields(cls: type) -> list[Any]:
    """Those of a plugin's fields that were not declared with `setting`, and so have made no copy themselves."""
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return [field for field in fields if field.init and "hubplan" not in field.metadata and field.name[0] != "_"]


def holds_pandas(value: Any) -> bool:
    """Whether a value is a Series or a DataFrame, or a list or mapping with one."""
    if isinstance(value, (dict, list, tuple)):
        return any(map(holds_pandas, value.values() if isinstance(value, dict) else value))
    return is_series(value) or isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))
