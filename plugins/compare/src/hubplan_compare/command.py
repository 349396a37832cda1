"""`hubplan compare`."""

from pathlib import Path
from textwrap import fill

from attrs import frozen

from hubplan import HubplanError, hookimpl, setting
from hubplan_commands.options import Solving

_TITLE = 14  # characters in a line of a column's title


@frozen(kw_only=True)
class Compare(Solving):
    """Race pipelines on one study, and say who won. Run it again on the same folder to resume."""

    pipelines: Path = setting(unit="FILE", doc="Maps each pipeline's name to the keys of the study that it replaces.")
    seeds: int = setting(6, min=1, unit="N", doc="Runs of each pipeline. Fewer than six cannot tell luck from skill.")
    evaluations: tuple[int, ...] = setting(
        (), unit="N", doc="The budget of every search. Give it several times to draw a curve; the largest is ranked."
    )

    @hookimpl
    def execute(self) -> None:
        from hubplan_commands.terminal import print_table
        from hubplan_compare.folder import PAGE, TABLE
        from hubplan_compare.race import compare
        from hubplan_compare.words import summary

        found = compare(
            self.study, self.pipelines, self.out, seeds=self.seeds, evaluations=self.evaluations, **self.options()
        )
        header, *rows = summary(found)
        print_table([fill(title, _TITLE) for title in header], rows)
        print(*found.verdict, *(f"Note: {note}" for note in found.notes), sep="\n")
        print(f"The page is {self.out / PAGE}, and the table {self.out / TABLE}.")
        if found.table["cost"].isna().all():
            raise HubplanError("No pipeline has a plan that runs on the full training data.")
