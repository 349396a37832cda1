"""Finding plugins by entry point. Nothing is imported until a study names it."""

import tomllib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import EntryPoint, entry_points, version
from importlib.resources import files
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from hubplan.messages.errors import Fault, StudyError, suggest
from hubplan.plugins import local
from hubplan.plugins.hooks import EXTENSION, KINDS, SOLVER_METHOD, lacking_hook


class PluginError(Exception):
    """Why a name cannot be used. The text continues a sentence that starts with the name."""


_entries = cache(entry_points)  # of all groups: one look through every distribution takes long enough


@cache
def installed(kind: str) -> tuple[EntryPoint, ...]:
    return tuple(sorted(_entries().select(group=f"hubplan.{kind}"), key=lambda entry: (entry.name, owner(entry))))


def owner(entry: EntryPoint) -> str:
    return canonicalize_name(entry.dist.name) if entry.dist else ""


def usable_names(kind: str) -> Iterator[tuple[str, EntryPoint]]:
    """Each entry under the shortest name that is unambiguous."""
    names = [entry.name for entry in installed(kind)]
    for entry in installed(kind):
        yield entry.name if names.count(entry.name) == 1 else f"{owner(entry)}:{entry.name}", entry


def _find(kind: str, name: str) -> EntryPoint:
    distribution, _, bare = name.rpartition(":")
    found = [entry for entry in installed(kind) if entry.name == bare]
    found = [entry for entry in found if not distribution or owner(entry) == canonicalize_name(distribution)]
    if len(found) == 1:
        return found[0]
    if found:
        choices = " or ".join(f"{owner(entry)}:{bare}" for entry in found)
        raise PluginError(f"is offered by several plugins. Write {choices}.")
    remedy = suggest(name, dict(usable_names(kind)))
    for other in KINDS.keys() - {kind}:
        if any(entry.name == name for entry in installed(other)):
            raise PluginError(f"is a plugin of the kind {other}, not {kind}. {remedy}")
    for extra, names in tomllib.loads(files(__package__).joinpath("ours.toml").read_text("utf-8")).items():
        if name in names:
            remedy = f'It comes with hubplan-{extra}. In the Hubplan checkout, run: pip install ".[{extra}]"'
            break
    else:
        if kind in KINDS and kind != "command":
            remedy += " For one in a file of your own, add --plugin FILE."
    raise PluginError(f"is no installed {kind.replace('_', ' ')}. {remedy}")


def load_plugin(kind: str, name: str) -> Any:
    """Import and validate one plugin, or say why that fails."""
    return local.plugins.get((kind, name)) or _load_installed(kind, name)


def needed_plugin(kind: str, name: str) -> Any:
    """One that a job cannot do without, though no study names it."""
    try:
        return load_plugin(kind, name)
    except PluginError as error:
        raise StudyError(Fault(f"{name} {error}")) from None


def all_of(group: str) -> list[Any]:
    """One of each plugin in a group that no study has to name. Those that `failures_in` names are left out."""
    return [plugin for plugin in _each_of(group).values() if not isinstance(plugin, PluginError)]


def failures_in(group: str) -> list[Fault]:
    """A warning for each plugin of such a group that fails to load."""
    failed = {name: error for name, error in _each_of(group).items() if isinstance(error, PluginError)}
    kind = group.replace("_", " ")
    return [Fault(f"the {kind} {name} is left out of this run. It {error}") for name, error in failed.items()]


def _each_of(group: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, _ in usable_names(group):
        try:
            found[name] = load_plugin(group, name)()
        except PluginError as error:
            found[name] = error
    return found


def installed_plugins() -> dict[str, dict[str, str]]:
    """For each kind: the installed plugins' names, with the distribution and version of each. None is imported."""
    return {
        kind: {name: f"{owner(entry)} {entry.dist.version if entry.dist else ''}" for name, entry in usable_names(kind)}
        for kind in (*KINDS, SOLVER_METHOD, EXTENSION, "example")
    }


@cache
def _load_installed(kind: str, name: str) -> Any:
    entry = _find(kind, name)
    core = version("hubplan-core")
    for needed in map(Requirement, entry.dist.requires or () if entry.dist else ()):
        if canonicalize_name(needed.name) == "hubplan-core" and not needed.specifier.contains(core, True):
            raise PluginError(
                f"comes from {owner(entry)}, which was made for hubplan-core{needed.specifier}, "
                f"but this is {core}. Install versions that match."
            )
    try:
        plugin = entry.load()
        if kind in (*KINDS, SOLVER_METHOD) and (reason := lacking_hook(plugin, kind)):
            raise TypeError(f"{entry.value} {reason}")
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"comes from {owner(entry)}, which is broken ({type(error).__name__}: {error}). "
            "Reinstall it, or tell its authors."
        ) from error
    return plugin


@cache
def _entry_of(cls: type) -> tuple[str, EntryPoint | None]:
    package = cls.__module__.partition(".")[0]
    for kind in KINDS:
        for name, entry in usable_names(kind):
            near = entry.attr == cls.__name__ and entry.module.partition(".")[0] == package
            if near and entry.load() is cls:
                return name, entry
    return f"{cls.__module__}.{cls.__qualname__}", None


def name_of(cls: Any) -> str:
    """What a study calls this plugin. A class that is not installed goes by its import path."""
    return next((name for (_, name), plugin in local.plugins.items() if plugin is cls), None) or _entry_of(cls)[0]


def distributions_of(plugins: Iterable[object]) -> list[str]:
    classes: set[Any] = set(map(type, plugins))
    return sorted({owner(entry) for cls in classes if (entry := _entry_of(cls)[1])})
