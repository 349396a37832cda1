"""The commands that work on a study."""

from pathlib import Path

from attrs import frozen

import hubplan
from hubplan import Fault, StudyError, hookimpl, setting
from hubplan_commands.options import OnStudy, Planning, Solving


def _show(result: "hubplan.Result", out: Path) -> None:
    from hubplan_commands.terminal import print_result

    print_result(result)
    print(f"Results are in {out} ({result.run.seconds:.1f} s).")


@frozen(kw_only=True)
class Run(Planning):
    """Plan, and check the plans on the full data. Run it again on the same folder to resume."""

    @hookimpl
    def execute(self) -> None:
        _show(hubplan.run(self.study, self.out, validate=self.validate, **self.options()), self.out)


@frozen(kw_only=True)
class Evaluate(Solving):
    """Operate given capacities on the study's periods."""

    designs: Path = setting(unit="CSV", doc="One design a row, one capacity a column.")

    @hookimpl
    def execute(self) -> None:
        _show(hubplan.evaluate(self.study, self.designs, self.out, **self.options()), self.out)


@frozen(kw_only=True)
class Check(OnStudy):
    """Report every fault of a study and its data, without solving."""

    @hookimpl
    def execute(self) -> None:
        for warning in hubplan.check(self.study, self.prepared()):
            print(f"Note: {warning}")
        print(f"{self.study} has no faults.")


@frozen(kw_only=True)
class Scenarios(OnStudy):
    """Write what the study's scenario generator makes."""

    out: Path = setting(unit="CSV", doc="The file to write.")

    @hookimpl
    def execute(self) -> None:
        import pandas as pd

        from hubplan_commands.terminal import print_frame

        if self.out.exists() and not self.out.read_bytes().startswith(b"scenario,time"):
            message = "exists, and holds something other than scenarios. Choose another file."
            raise StudyError(Fault(message, file=str(self.out)))
        generated = hubplan.scenarios(self.study, self.prepared(), progress=True)
        hubplan.write_table(generated.pooled().reset_index(), self.out)
        for section in (section for section in generated.sections.values() if section.chart == "table"):
            print(f"\n{section.title}. {section.text}")
            print_frame(pd.DataFrame(section.columns))
        print(f"Wrote {len(generated.frames)} scenarios to {self.out}.")
