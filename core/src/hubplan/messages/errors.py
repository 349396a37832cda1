"""The errors that users see. Each names its cause and maps to an exit code."""

import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache
from importlib.resources import files

from attrs import frozen

Key = tuple[str | int, ...]


@frozen
class Fault:
    """One thing wrong with the input. `message` continues the sentence that `key` starts."""

    message: str
    key: Key = ()
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        key = self.key[1:] if self.key[:1] == ("components",) and self.key[1:] else self.key
        subject = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)[1:]
        place = "".join(f"{part}:" for part in (self.file, self.line) if part)
        return " ".join(part for part in (place, subject, self.message) if part)


class HubplanError(Exception):
    """A run could not give a trustworthy answer."""

    exit_code = 1


class StudyError(HubplanError):
    """The study or its data is at fault. `faults` has each thing that is wrong."""

    exit_code = 2

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = tuple(dict.fromkeys(faults))

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class InfeasibleError(HubplanError):
    """No plan meets the demands and limits."""

    exit_code = 3


def refuse(faults: Iterable[Fault]) -> None:
    """Raise all the faults at once, if there are any."""
    if found := list(faults):
        raise StudyError(*found)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items for a message, cut short where there are many."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


@cache
def _synonyms() -> dict[str, list[str]]:
    return tomllib.loads(files(__package__).joinpath("synonyms.toml").read_text("utf-8"))


def suggest(name: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the closest matches, or else the choices."""
    folded = {option.casefold(): option for option in known}
    synonyms = _synonyms().get(str(name).casefold().replace(" ", "_"), ())
    meant = [folded[synonym] for synonym in synonyms if synonym in folded]
    if meant:
        return f"Did you mean {' or '.join(meant)}?"
    if close := get_close_matches(str(name).casefold(), folded, n=3):
        return f"Did you mean {' or '.join(folded[match] for match in close)}?"
    return f"Choose from: {listing(folded.values(), 20)}." if folded else "There are none."
