"""How a setting is declared. Validation, the schemas, the reference pages and `help()` all read this."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, NewType, get_type_hints

import attrs

from hubplan.study.declaring import Declared
from hubplan.study.snapshot import holds_pandas, with_series_copied

# Names that must exist elsewhere in the study. Their types tell the checks where to look.
if TYPE_CHECKING:
    BusName = str
    CapacityName = str
    ColumnName = str
    ComponentName = str
    MetricName = str
    StageName = str
    PerStage = tuple[float, ...]
else:
    BusName = NewType("BusName", str)
    CapacityName = NewType("CapacityName", str)
    ColumnName = NewType("ColumnName", str)
    ComponentName = NewType("ComponentName", str)
    MetricName = NewType("MetricName", str)
    StageName = NewType("StageName", str)
    PerStage = NewType("PerStage", tuple[float, ...])

Staged = float | PerStage


@attrs.frozen(kw_only=True)
class Spec:
    doc: str = ""
    unit: str = ""
    min: float = -math.inf
    max: float = math.inf
    above: float = -math.inf
    endless: bool = False
    key: str | None = None
    plugin: str | None = None
    read_by: str | None = None
    positional: bool = False
    is_path: bool = False
    tune: tuple[float, float] | None = None

    def allows(self, value: Any) -> Any:
        return (value >= self.min) & (value <= self.max) & ((value > self.above) | (self.above == -math.inf))

    def range(self) -> str:
        """The allowed values in words, or nothing where all are."""
        if self.min > -math.inf and self.max < math.inf:
            return f"from {self.min:g} to {self.max:g}"
        sides = {"above": self.above, "at least": self.min, "at most": self.max}
        return " and ".join(f"{word} {value:g}" for word, value in sides.items() if math.isfinite(value))

    def objection(self, value: float) -> str:
        percent = self.unit == "share" and self.max < value <= 100
        hint = f" For {value:g} %, write {value / 100:g}." if percent else ""
        kind = "a share " if self.unit == "share" else ""
        return f"must be {kind}{self.range()}.{hint}"


def setting(default: Any = attrs.NOTHING, *, doc: str, positional: bool = False, **spec: Any) -> Any:
    """Declare a field of a settings class.

    `unit` labels it. `min`, `max` and `above` bound its numbers, also those in a column that it names;
    `endless` allows `.inf`. `key` is its name in a study, where Python cannot use that name. `read_by`
    names the formulation without which it is an error. `tune` is the range that a tuner may search.
    `is_path` marks a path for `study.path`, which a result's resolved study then states from its own folder.
    `positional` makes it an argument of a command, where the others are options and `unit` stands for their value.
    """
    if isinstance(default, dict):
        default = attrs.Factory(default.copy)
    metadata = {"hubplan": Spec(doc=doc, positional=positional, **spec)}
    # attrs would put the converter's own type hint, Any, into the class's signature. A lambda has none.
    field = attrs.field(default=default, metadata=metadata, converter=lambda v: with_series_copied(v), repr=_shown)
    return Declared(field)


def _shown(value: Any) -> str:
    """A field in the `repr` of its settings, where pandas would print its rows."""
    if not holds_pandas(value):
        return repr(value)
    from hubplan.study.summary import brief  # which needs this module

    return brief(value)


@attrs.frozen
class Setting:
    name: str
    key: str
    hint: Any
    spec: Spec
    default: Any


def settings_of(cls: Any) -> tuple[Setting, ...]:
    """The fields that a study may set. A plain attrs field counts too; a private one does not."""
    return _settings_of(cls)


@cache
def _settings_of(cls: type) -> tuple[Setting, ...]:
    hints = get_type_hints(cls)

    def each() -> Iterator[Setting]:
        for field in attrs.fields(cls):
            if field.init and not field.name.startswith("_"):
                spec = field.metadata.get("hubplan", Spec())
                default = field.default.factory() if hasattr(field.default, "factory") else field.default
                yield Setting(field.name, spec.key or field.name, hints.get(field.name, Any), spec, default)

    return tuple(each())


def tuning_ranges(cls: type) -> dict[str, tuple[float, float]]:
    """The fields that declare a range to be tuned in."""
    return {found.name: found.spec.tune for found in settings_of(cls) if found.spec.tune}


@attrs.frozen
class Column:
    """A column of the data, times a factor, plus a number or another series."""

    column: ColumnName = setting(doc="The column's name.")
    scale: Staged = setting(1.0, doc="The factor, or one for each stage.")
    plus: "Staged | ColumnName | Column" = setting(0.0, doc="Added after scaling, such as a fee on a spot price.")


if TYPE_CHECKING:
    SeriesPerStage = tuple[float | ColumnName | Column, ...]
else:
    SeriesPerStage = NewType("SeriesPerStage", tuple[float | ColumnName | Column, ...])

Series = float | SeriesPerStage | ColumnName | Column


class Derived:
    """A series that a plugin computes from others, such as a COP from a temperature.

    It works wherever a series does.
    """

    def __init__(self, function: Callable[..., Any], *inputs: Any) -> None:
        self.function, self.inputs = function, inputs


def by_stage(value: Staged, stages: int) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,) * stages
