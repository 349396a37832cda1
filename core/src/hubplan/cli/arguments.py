"""A command's settings class, as the arguments of a command line."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_origin

import attrs
import typer

from hubplan.plugins.hooks import call
from hubplan.study.declaring import description_of
from hubplan.study.fields import Setting, settings_of


def as_function(command: Any) -> Callable[..., None]:
    """A setting is an option unless it is `positional`. A tuple may be given several times."""
    settings = settings_of(command)

    def execute(**given: Any) -> None:
        values = {
            option.name: tuple(given[option.name] or ()) if _repeats(option) else given[option.name]
            for option in settings
        }
        call(command(**values), "execute")

    parameters = [_parameter(option) for option in settings]
    execute.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    execute.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    execute.__doc__ = description_of(command)
    return execute


def _repeats(setting: Setting) -> bool:
    return get_origin(setting.hint) is tuple


def _parameter(setting: Setting) -> inspect.Parameter:
    spec, hint, default = setting.spec, setting.hint, setting.default
    described: dict[str, Any] = {"help": spec.doc, "metavar": spec.unit or None}
    if hint in (int, float) and spec.min > -float("inf"):
        described["min"] = spec.min
    if _repeats(setting):
        hint, default = list[hint.__args__[0]] | None, default or None  # type: ignore[name-defined]
    flag = f"--{setting.key.replace('_', '-')}"
    if hint is bool and default is True:
        flag += f"/--no-{flag[2:]}"
    marker = typer.Argument(**described) if spec.positional else typer.Option(flag, **described)
    default = inspect.Parameter.empty if default is attrs.NOTHING else default
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[hint, marker]
    )
