"""Taking a setting's type hint apart, and saying it in a planner's words."""

from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, Literal, NewType, Union, get_args, get_origin

from hubplan.study.fields import Column, ColumnName, PerStage, SeriesPerStage


def members(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def base(hint: Any) -> Any:
    """The runtime class behind a hint."""
    hint = hint.__supertype__ if isinstance(hint, NewType) else hint
    return {list: tuple, Mapping: dict}.get(get_origin(hint), get_origin(hint) or hint)


def describe(hint: Any) -> str:
    """A hint in a planner's words."""
    words = {float: "a number", int: "a whole number", bool: "true or false", str: "a name", tuple: "a list"}
    words |= {ColumnName: "a column", PerStage: "a list by stage", Column: "{column, scale}", NoneType: ""}
    words |= {SeriesPerStage: words[PerStage]}
    named = [
        " or ".join(map(str, get_args(member)))
        if base(member) is Literal
        else words.get(member, words.get(base(member), "a mapping"))
        for member in members(hint)
        if getattr(member, "__name__", "") != "DataFrame"  # which no study file can hold
    ]
    return " or ".join(dict.fromkeys(filter(None, named)))
