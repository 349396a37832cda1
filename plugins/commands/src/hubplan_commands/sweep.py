"""Running a study again and again, over values of some keys."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from attrs import frozen

import hubplan
from hubplan import Fault, StudyError, hookimpl, setting
from hubplan_commands.options import Planning

if TYPE_CHECKING:
    import pandas as pd

_SHARE = re.compile(r"(?:±|\+-|\+/-) ?(\d+(?:\.\d+)?) ?%")


@frozen(kw_only=True)
class Sweep(Planning):
    """Run a study over values of any keys, into one table."""

    vary: tuple[str, ...] = setting(unit="KEY=VALUES", doc="A dotted key, and a YAML list or a share such as +-10%.")
    grid: bool = setting(False, doc="Try every combination, not one key at a time.")
    hold: bool = setting(False, doc="Keep the unchanged study's leading plan in every run, and chart its NPV.")

    @hookimpl
    def execute(self) -> None:
        from hubplan_commands import holding
        from hubplan_commands.terminal import print_frame

        options = self.options()
        texts = self.keyed(self.vary, "--vary")
        vary = {
            key: hubplan.parse_value(text) if text.lstrip().startswith("[") else text for key, text in texts.items()
        }
        table = hubplan.sweep(
            self.study, vary, self.out, grid=self.grid, hold=self.hold, validate=self.validate, **options
        )
        if self.hold:
            holding.show(table, self.out)
        else:
            full_costs = [name for name in table if re.fullmatch(r"full\..*\.cost", str(name))]
            print_frame(table[[name for name in table if name in ("run", *vary, "status", "cost", *full_costs)]])
        print(f"The whole table is {self.out / 'sweep.csv'}.")
        if self.hold and not self.grid:
            print("The tornado chart is beside it.")

    @staticmethod
    def table(
        study: Any,
        value_at: Callable[[str], Any],
        vary: Mapping[str, Any],
        out: Any,
        grid: bool,
        hold: bool,
        overrides: dict[str, Any],
        options: dict[str, Any],
    ) -> tuple["pd.DataFrame", list[Path], dict[str, Callable[[Path], object]]]:
        """For `hubplan.sweep`: the table, the folders of the runs that have a result, and a writer for any chart."""
        from hubplan_commands import holding

        values = {key: _values(value_at, key, given) for key, given in vary.items()}
        changes = [{key: choice} for key, choices in values.items() for choice in choices]
        if grid and values:
            changes = [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())]
        if not changes:
            raise StudyError(Fault("nothing is varied. Name a key and its values."))
        runs = dict.fromkeys((holding.PLAN, holding.UNCHANGED) if hold else (), overrides)
        for at, change in enumerate(changes):
            runs[f"run-{at + 1:03}"] = overrides | {key: choice.value for key, choice in change.items()}
        variants = [(keys, out and Path(out, name)) for name, keys in runs.items()]

        charts = {}
        if hold:
            outcomes = hubplan.run_each(study, variants, holding.outcome, hold=holding.leading_plan, **options)
            _, unchanged, *changed = outcomes
            labels = [{key: choice.label for key, choice in change.items()} for change in changes]
            rows = [outcome.row for outcome in outcomes[:2]] + list(holding.compared(unchanged, changed, labels))
            if not grid:
                charts = {holding.TORNADO: holding.chart(unchanged, changed, labels)}
        else:
            rows = hubplan.run_each(study, variants, holding.rows_of, **options)
        stored = [Path(out, name) for name, plans in zip(runs, rows, strict=True) if out and "solution" in plans]
        return _joined(list(values), changes, rows[-len(changes) :]), stored, charts


class _Choice(NamedTuple):
    """A value for a key, and how a chart names it."""

    value: Any
    label: str


def _joined(keys: list[str], changes: list[dict[str, _Choice]], rows: list["pd.DataFrame"]) -> "pd.DataFrame":
    """The rows of all runs, each after its number and what it changes."""
    import pandas as pd

    tables = []
    for at, (change, plans) in enumerate(zip(changes, rows, strict=True)):
        given = {key: _cell(choice.value) for key, choice in change.items()}
        varied = pd.DataFrame({"run": at + 1, **dict.fromkeys(keys), **given}, plans.index)
        tables.append(varied.join(plans, rsuffix=" (result)"))
    return pd.concat(tables, ignore_index=True)


def _cell(value: Any) -> Any:
    """A value for the table, in which a Series goes by its name."""
    import pandas as pd

    def named(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: named(item) for key, item in part.items()}
        if isinstance(part, list):
            return list(map(named, part))
        return part if not isinstance(part, pd.Series) else "Series" if part.name is None else str(part.name)

    return value if isinstance(value, int | float | str) else str(named(value))


def _values(value_at: Callable[[str], Any], key: str, given: Sequence[Any] | str) -> list[_Choice]:
    if not isinstance(given, str):
        return [_Choice(value, str(_cell(value))) for value in given]
    if not (share := _SHARE.fullmatch(given.strip())):
        message = f"is to vary over {given}. Give a list such as [1, 2], or a share such as +-10%."
        raise StudyError(Fault(message, tuple(key.split(".")), "--vary"))
    labels = {-1: f"-{share[1]} %", 0: "as it is", 1: f"+{share[1]} %"}
    value, step = value_at(key), float(share[1]) / 100
    return [_Choice(_times(value, 1 + sign * step, key), label) for sign, label in labels.items()]


def _times(value: Any, factor: float, key: str) -> Any:
    import pandas as pd

    value = {"column": value, "scale": 1.0} if isinstance(value, str | pd.Series) else value
    if isinstance(value, dict) and "scale" in value:
        return value | {"scale": _times(value["scale"], factor, key)}
    if isinstance(value, list):
        return [_times(entry, factor, key) for entry in value]
    if not isinstance(value, int | float) or isinstance(value, bool):
        message = "has no number or series to take a share of. Give a list of values."
        raise StudyError(Fault(message, tuple(key.split(".")), "--vary"))
    return float(f"{value * factor:.12g}") if isinstance(value, float) else round(value * factor)
