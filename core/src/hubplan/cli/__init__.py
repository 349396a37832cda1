"""The command line. Its commands are plugins, and only the one that is asked for is imported."""

import atexit
import gc
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from hubplan.cli.arguments import as_function
from hubplan.messages.errors import HubplanError
from hubplan.plugins.discovery import PluginError, load_plugin, needed_plugin, usable_names

# Python looks for garbage after every 700 new objects, which costs a short run a tenth of its time.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hubplan {version('hubplan-core')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan energy systems that couple power, heat, gas and cooling."""


def _app(asked: str) -> typer.Typer:
    app = typer.Typer(callback=_options, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    names = {name.replace("_", "-"): name for name, _ in usable_names("command")}
    if asked and not asked.startswith("-"):
        app.command(asked)(as_function(needed_plugin("command", names.get(asked, asked))))
        return app
    for shown, name in names.items():
        try:
            app.command(shown)(as_function(load_plugin("command", name)))
        except PluginError:
            app.command(shown, help="Cannot be loaded. Run it to see why.")(lambda: None)
    return app


def main() -> None:
    """Run a command. A user's mistake gets a message and an exit code, and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # or Python would look through all objects again as it ends
    try:
        _app(next(iter(sys.argv[1:]), ""))()
    except (HubplanError, OSError, MemoryError) as error:
        if os.environ.get("HUBPLAN_TRACEBACK"):
            raise
        print(str(error) or "Memory ran out. Use a reducer, or fewer workers.", file=sys.stderr)
        sys.exit(error.exit_code if isinstance(error, HubplanError) else 1)
