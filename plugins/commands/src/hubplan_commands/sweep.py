"""Running a study again and again, over values of some keys."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import frozen

import hubplan
from hubplan import Fault, InfeasibleError, StudyError, hookimpl, setting
from hubplan_commands.options import Planning

if TYPE_CHECKING:
    import pandas as pd

_SHARE = re.compile(r"(?:±|\+-|\+/-) ?(\d+(?:\.\d+)?) ?%")


@frozen(kw_only=True)
class Sweep(Planning):
    """Run a study over values of any keys, into one table."""

    vary: tuple[str, ...] = setting(unit="KEY=VALUES", doc="A dotted key, and a YAML list or a share such as +-10%.")
    grid: bool = setting(False, doc="Try every combination, not one key at a time.")

    @hookimpl
    def execute(self) -> None:
        from hubplan_commands.terminal import print_frame

        options = self.options()
        texts = self.keyed(self.vary, "--vary")
        vary = {
            key: hubplan.parse_value(text) if text.lstrip().startswith("[") else text for key, text in texts.items()
        }
        table = hubplan.sweep(self.study, vary, self.out, grid=self.grid, validate=self.validate, **options)
        full_costs = [name for name in table if re.fullmatch(r"full\..*\.cost", str(name))]
        print_frame(table[[name for name in table if name in ("run", *vary, "status", "cost", *full_costs)]])
        print(f"The whole table is {self.out / 'sweep.csv'}.")

    @staticmethod
    def table(
        study: Any, vary: Mapping[str, Any], out: Any, grid: bool, overrides: dict[str, Any], options: dict[str, Any]
    ) -> tuple["pd.DataFrame", list[Path]]:
        """For `hubplan.sweep`: the table, and the folders of the runs that have a result."""
        import pandas as pd

        base = hubplan.load(study, overrides)
        values = {key: _values(base, key, given) for key, given in vary.items()}
        changes = [{key: value} for key, choices in values.items() for value in choices]
        if grid and values:
            changes = [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())]
        if not changes:
            raise StudyError(Fault("nothing is varied. Name a key and its values."))
        variants = [(overrides | change, out and Path(out, f"run-{at + 1:03}")) for at, change in enumerate(changes)]

        def plans(outcome: "hubplan.Result | InfeasibleError") -> pd.DataFrame:
            if isinstance(outcome, InfeasibleError):
                return pd.DataFrame([{"status": "infeasible", "cause": " ".join(str(outcome).split())}])
            return outcome.table().reset_index()

        tables, folders = [], []
        for at, rows in enumerate(hubplan.run_each(study, variants, plans, **options)):
            given = {key: _cell(value) for key, value in changes[at].items()}
            varied = pd.DataFrame({"run": at + 1, **dict.fromkeys(values), **given}, rows.index)
            tables.append(varied.join(rows, rsuffix=" (result)"))
            if out is not None and "solution" in rows:
                folders.append(variants[at][1])
        return pd.concat(tables, ignore_index=True), folders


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


def _values(base: "hubplan.Study", key: str, given: Sequence[Any] | str) -> list[Any]:
    if not isinstance(given, str):
        return list(given)
    if not (share := _SHARE.fullmatch(given.strip())):
        message = f"is to vary over {given}. Give a list such as [1, 2], or a share such as +-10%."
        raise StudyError(Fault(message, tuple(key.split(".")), "--vary"))
    return [_times(base.get(key), 1 + sign * float(share[1]) / 100, key) for sign in (-1, 0, 1)]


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
