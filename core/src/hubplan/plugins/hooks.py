"""The kinds of plugin, and calling their hooks. `specs` says what each hook does."""

import inspect
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import attrs
import pluggy

from hubplan.plugins.specs import files, methods, running

hookimpl = pluggy.HookimplMarker("hubplan")

# Each kind of plugin, and the hook that it must implement.
KINDS = {
    "equipment": "build",
    "formulation": "formulate",
    "reducer": "reduce",
    "scenario_generator": "generate",
    "optimizer": "optimize",
    "reporter": "report",
    "reader": "read",
    "solver": "load",
    "command": "execute",
}
# The group of solver plugins that are offered every program, without being named.
SOLVER_METHOD = "solver_method"
# The group of plugins that take part in every run, through whichever hooks they have.
EXTENSION = "extension"

SPECS = (
    *(methods.Equipment, methods.Reducer, methods.Formulation, methods.Optimizer),
    *(methods.ScenarioGenerator, methods.AnyKind),
    *(files.Reader, files.DefaultReader, files.Reporter),
    *(running.Solver, running.Command, running.Extension),
)


def _is_a_hook(member: object) -> bool:
    return hasattr(member, "hubplan_spec")  # pluggy's mark


# All hooks in one namespace, as pluggy takes them.
Hooks = type("Hooks", (), dict(hook for spec in SPECS for hook in inspect.getmembers(spec, _is_a_hook)))


class _Implementation(NamedTuple):
    attribute: str  # the method's name, which may differ from the hook's
    arguments: tuple[str, ...]
    turn: int  # -1 for `tryfirst`, 1 for `trylast`, and else 0
    wraps: bool


def _manager(*plugins: object) -> pluggy.PluginManager:
    manager = pluggy.PluginManager("hubplan")
    manager.add_hookspecs(Hooks)
    for plugin in reversed(plugins):  # pluggy calls the last first
        manager.register(plugin, name=str(getattr(plugin, "__name__", type(plugin))))
    manager.check_pending()
    return manager


@cache
def _implementations(cls: type) -> Mapping[str, _Implementation]:
    """pluggy checks each class once. Its hooks are then called directly."""
    found, routines = {}, dict(inspect.getmembers(cls, inspect.isroutine))
    for caller in _manager(cls).get_hookcallers(cls) or ():
        marked = caller.get_hookimpls()[-1]
        attribute = next(name for name, routine in routines.items() if routine == marked.function)
        turn, wraps = marked.trylast - marked.tryfirst, marked.wrapper or marked.hookwrapper
        found[caller.name] = _Implementation(attribute, marked.argnames, turn, wraps)
    return found


def implemented(cls: Any) -> frozenset[str]:
    """The hooks of a class. Raises if one is unknown, or asks for an argument that the core lacks."""
    return frozenset(_implementations(cls))


def lacking_hook(cls: Any, kind: str) -> str | None:
    """Why a class is no plugin of a kind, if it is none."""
    hook = KINDS.get(kind, "load")
    if not attrs.has(cls):
        return "is no attrs class. Put @attrs.frozen above it"
    if hook in implemented(cls):
        return None
    if hasattr(cls, hook):
        return f"has a method {hook} that is not marked as a hook. Put @hubplan.hookimpl above it"
    return f"lacks the hook {hook}"


def in_turn(plugins: Iterable[Any], hook: str) -> list[Any]:
    """The plugins that have a hook, in their order, but those marked `tryfirst` first and `trylast` last."""
    having = [plugin for plugin in plugins if hook in implemented(type(plugin))]
    return sorted(having, key=lambda plugin: _implementation(plugin, hook).turn)


def _implementation(plugin: Any, hook: str) -> _Implementation:
    cls: type = type(plugin)
    return _implementations(cls)[hook]


def method_name(plugin: Any, hook: str) -> str:
    """The method that implements a hook. It need not be named as the hook is."""
    return _implementation(plugin, hook).attribute


def call_all(plugins: Iterable[object], hook: str, **arguments: object) -> None:
    """Call several plugins' hooks in turn."""
    plugins = in_turn(plugins, hook)
    if any(_implementation(plugin, hook).wraps for plugin in plugins):
        getattr(_manager(*plugins).hook, hook)(**arguments)
        return
    for plugin in plugins:
        call(plugin, hook, **arguments)


def call(plugin: object, hook: str, **arguments: object) -> Any:
    """Call one plugin's hook. Returns None where it has none."""
    if hook not in implemented(type(plugin)):
        return None
    found = _implementation(plugin, hook)
    if found.wraps:
        return next(iter(getattr(_manager(plugin).hook, hook)(**arguments)), None)
    return getattr(plugin, found.attribute)(*(arguments[name] for name in found.arguments))
