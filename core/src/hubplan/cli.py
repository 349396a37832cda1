"""The command line. Each command imports what it needs, so that the light ones start at once."""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hubplan
from hubplan.errors import Fault, HubplanError, StudyError

if TYPE_CHECKING:
    from rich.console import Console

app = typer.Typer(
    help="Plan energy systems that couple power, heat, gas and cooling.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=YAML", help="Override a dotted key of the study.")
]
WorkerCount = Annotated[int, typer.Option(min=1, metavar="N", help="Solve in this many local processes.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve on the workers of this Dask scheduler.")]
Validate = Annotated[bool, typer.Option(help="Operate the plans on the full data of each split.")]


def _console() -> "Console":
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True)


def _pairs(texts: list[str] | None, option: str) -> dict[str, str]:
    for text in texts or ():
        if not text.partition("=")[0] or "=" not in text:
            raise StudyError(Fault(f"{text} is not KEY=VALUE. Write, for example, seed=3.", file=option))
    return dict(text.split("=", 1) for text in texts or ())


def _overrides(texts: list[str] | None) -> dict[str, Any]:
    from hubplan.study.source import parse_value

    return {key: parse_value(text) for key, text in _pairs(texts, "--set").items()}


def _show(result: "hubplan.Result", out: Path) -> None:
    from hubplan.results.terminal import print_result

    print_result(_console(), result)
    print(f"Results are in {out} ({result.run.seconds:.1f} s).")


@app.command()
def run(
    study: StudyFile,
    out: Out,
    set: Sets = None,
    workers: WorkerCount = 1,
    scheduler: Scheduler = None,
    validate: Validate = True,
) -> None:
    """Plan, and check the plans on the full data. Run it again on the same folder to resume."""
    _show(
        hubplan.run(
            study,
            out,
            overrides=_overrides(set),
            validate=validate,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        ),
        out,
    )


@app.command()
def evaluate(
    study: StudyFile,
    designs: Annotated[Path, typer.Option(metavar="CSV", help="One design a row, one capacity a column.")],
    out: Out,
    set: Sets = None,
    workers: WorkerCount = 1,
    scheduler: Scheduler = None,
) -> None:
    """Operate given capacities on the study's periods."""
    _show(
        hubplan.evaluate(
            study, designs, out, overrides=_overrides(set), workers=workers, scheduler=scheduler, progress=True
        ),
        out,
    )


@app.command()
def sweep(
    study: StudyFile,
    out: Out,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=VALUES", help="A dotted key, and a YAML list or a share such as +-10%.")
    ],
    grid: Annotated[bool, typer.Option("--grid", help="Try every combination, not one key at a time.")] = False,
    set: Sets = None,
    workers: WorkerCount = 1,
    scheduler: Scheduler = None,
    validate: Validate = True,
) -> None:
    """Run a study over values of any keys, into one table."""
    from hubplan.results.terminal import print_frame
    from hubplan.study.source import parse_value

    values = {
        key: parse_value(text) if text.lstrip().startswith("[") else text
        for key, text in _pairs(vary, "--vary").items()
    }
    options: dict[str, Any] = {
        "overrides": _overrides(set),
        "validate": validate,
        "workers": workers,
        "scheduler": scheduler,
    }
    table = hubplan.sweep(study, values, out, grid=grid, progress=True, **options)
    shown = [
        name
        for name in table
        if name in ("run", *values, "status", "cost") or (name.startswith("full.") and name.endswith(".cost"))
    ]
    print_frame(_console(), table[shown])
    print(f"The whole table is {out / 'sweep.csv'}.")


@app.command()
def scenarios(
    study: StudyFile, out: Annotated[Path, typer.Option(metavar="CSV", help="The file to write.")], set: Sets = None
) -> None:
    """Write what the study's scenario generator makes."""
    import pandas as pd

    from hubplan.results.folder import publish, write_csv
    from hubplan.results.terminal import print_frame

    if out.exists() and not out.read_bytes().startswith(b"scenario,time"):
        raise StudyError(Fault("exists, and holds something other than scenarios. Choose another file.", file=str(out)))
    made = hubplan.scenarios(study, _overrides(set), progress=True)
    out.parent.mkdir(parents=True, exist_ok=True)
    publish(out.parent, {out.name: lambda path: write_csv(made.pooled().reset_index(), path)})
    for section in (section for section in made.sections.values() if section.chart == "table"):
        print(f"\n{section.title}. {section.text}")
        print_frame(_console(), pd.DataFrame(section.columns))
    print(f"Wrote {len(made.frames)} scenarios to {out}.")


@app.command()
def check(study: StudyFile, set: Sets = None) -> None:
    """Report every fault of a study and its data, without solving."""
    for warning in hubplan.check(study, _overrides(set)):
        print(f"Note: {warning}")
    print(f"{study} has no faults.")


@app.command()
def inspect(
    file: Path,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="The file's local clock.")] = None,
    set: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=YAML", help="Any other key of a data entry.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show how a data file is read."""
    from hubplan.study.source import parse_value

    keys = {key: text if key == "decimal" else parse_value(text) for key, text in _pairs(set, "--set").items()}
    found = hubplan.inspect(file, **{"timezone": timezone, **keys})
    if as_json:
        print(json.dumps(found, indent=1))
        return
    from hubplan.results.terminal import print_table

    print(f"{found['rows']:,} rows in steps of {found['step_hours']:g} h, from {found['first'] or 'an unstated time'}")
    print_table(
        _console(),
        ("Column", "sum", "min", "max"),
        ((name, *figures.values()) for name, figures in found["columns"].items()),
    )
    print(*found["notes"], sep="\n")


@app.command()
def example(
    name: Annotated[str | None, typer.Argument()] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]")] = None,
) -> None:
    """List the installed examples, or write one out with its synthetic data."""
    from hubplan.examples import examples, write_example

    if name is None:
        print(*examples(), sep="\n")
    else:
        folder = folder or Path(name)
        print(f"Wrote the example. Run it with: hubplan run {write_example(name, folder)} --out {folder / 'result'}")


@app.command()
def plugins() -> None:
    """List the installed methods and equipment, without importing them."""
    from hubplan.plugins.discovery import owner, usable_names
    from hubplan.plugins.hooks import KINDS

    for kind in KINDS:
        print(kind)
        for name, entry in usable_names(kind):
            print(f"  {name:<24} {owner(entry)} {entry.dist.version if entry.dist else ''}")


@app.command()
def new_plugin(
    name: str,
    kind: Annotated[
        str, typer.Option(help="equipment, formulation, reducer, scenario_generator, optimizer or reporter.")
    ] = "equipment",
) -> None:
    """Write a small working plugin with its tests, into the folder NAME."""
    from hubplan.scaffold import write_plugin

    folder = write_plugin(name, kind)
    print(f'Wrote {folder}. Install it with: pip install -e "./{folder}[test]"   Test it with: pytest {folder}')


@app.command()
def schema(result: Annotated[bool, typer.Option("--result", help="Of result.json instead.")] = False) -> None:
    """Print the JSON Schema of a study, with the installed plugins, for an editor to complete from."""
    from hubplan.schema import schema

    print(json.dumps(schema("result" if result else "study"), indent=1))


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a result's report again."""
    from hubplan.pipeline import report
    from hubplan.plugins.discovery import installed

    result = hubplan.Result.load(folder)
    if not installed("reporter"):
        raise StudyError(Fault('no reporter is installed. In the Hubplan checkout, run: pip install ".[report]"'))
    if failures := report(result, folder):
        raise HubplanError("\n".join(failures))
    print(f"The report is in {folder}.")


def main() -> None:
    """Run a command. A user's mistake gets a message and an exit code, and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app()
    except (HubplanError, OSError, MemoryError) as error:
        if os.environ.get("HUBPLAN_TRACEBACK"):
            raise
        print(str(error) or "Memory ran out. Use a reducer, or fewer workers.", file=sys.stderr)
        sys.exit(getattr(error, "exit_code", 1))
