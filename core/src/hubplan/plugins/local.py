"""Plugins that are not installed: those in a file that the user names, and plain functions."""

import os
import re
import sys
from collections.abc import Callable
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from attrs import field, frozen

from hubplan.messages.errors import Fault, StudyError, refuse
from hubplan.plugins.hooks import KINDS, hookimpl, lacking_hook

plugins: dict[tuple[str, str], type] = {}  # by kind and name


def use_plugins(file: str | os.PathLike[str]) -> list[str]:
    """Run a Python file, and let studies name its plugins: the class `MyPump` as `my_pump`. Returns those names.

    Only this call runs the file. Loading a study never does.
    """
    import cloudpickle

    path = Path(file)
    spec = spec_from_file_location(f"_hubplan_local_{re.sub(r'[^a-zA-Z0-9]', '_', path.stem)}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise StudyError(Fault("is no Python file. Check the path.", file=str(path)))
    module = sys.modules[spec.name] = module_from_spec(spec)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))  # never from a cached, older version
        classes = [
            member for member in vars(module).values() if isinstance(member, type) and member.__module__ == spec.name
        ]
        offered = [(kind, cls) for kind, hook in KINDS.items() for cls in classes if hasattr(cls, hook)]
        lacks = [f"{cls.__name__} {reason}." for kind, cls in offered if (reason := lacking_hook(cls, kind))]
    except Exception as error:
        raise StudyError(Fault(f"cannot be run ({type(error).__name__}: {error}).", file=str(path))) from error
    if not offered:
        lacks = ["holds no plugin."]
    refuse(Fault(lack, file=str(path)) for lack in lacks)
    cloudpickle.register_pickle_by_value(module)  # workers do not have the file
    named = {(kind, re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()): cls for kind, cls in offered}
    plugins.update(named)
    return [name for _, name in named]


@frozen
class Functions:
    """Plain functions of the model, as one formulation."""

    names: tuple[str, ...]
    _functions: tuple[Callable[[Any], None], ...] = field(eq=False, repr=False)

    @hookimpl
    def formulate(self, model: Any) -> None:
        for function in self._functions:
            function(model)


def with_functions_gathered(formulations: Any) -> Any:
    """A list of formulations, with the plain functions among them as one at its end."""
    if not isinstance(formulations, list | tuple):
        return formulations
    functions = tuple(
        formulation for formulation in formulations if callable(formulation) and not isinstance(formulation, type)
    )
    if not functions:
        return formulations
    names = tuple(getattr(function, "__name__", type(function).__name__) for function in functions)
    return [*(formulation for formulation in formulations if formulation not in functions), Functions(names, functions)]
