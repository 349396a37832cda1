"""What each row of a program is, and whose. Words are made from that for people, and are never read back."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from attrs import evolve, frozen

Kind = Literal["physics", "balance", "limit", "capacity limit", "max", "own rule", "cut"]


@frozen(kw_only=True)
class Rule:
    """What some rows state.

    | `kind` | `name` |
    |---|---|
    | `physics`, `own rule` | What the plugin calls it. `owner` is its component, if it has one |
    | `balance` | The bus |
    | `limit` | The metric. It has a `side` and a `bound`, in a `scenario`, and perhaps a `stage` and a `share_of` |
    | `capacity limit`, `max` | The limit, or the capacity |
    | `cut` | The place where a convex constraint on the design binds |
    """

    kind: Kind
    name: str
    owner: str = ""
    side: str = ""
    bound: float = 0.0
    share_of: str = ""
    stage: str = ""
    scenario: str = ""
    in_baseline: bool = False

    @property
    def is_choice(self) -> bool:
        """Whether the planner set it. All others describe the system."""
        return self.kind not in ("physics", "balance")

    @property
    def in_all_scenarios(self) -> "Rule":
        """The rule as the study states it."""
        return evolve(self, scenario="")

    def __str__(self) -> str:
        if self.kind == "limit":
            share = f" of {self.share_of}" if self.share_of else ""
            places = [
                f" in {what} {name}" for what, name in (("stage", self.stage), ("scenario", self.scenario)) if name
            ]
            return f"limit {self.name} ({self.side} {self.bound:g}{share}){''.join(places)}"
        if self.kind in _WORDS:
            return _WORDS[self.kind].format(self.name)
        return f"{self.owner}.{self.name}" if self.owner else self.name


_WORDS = {"balance": "bus {}", "capacity limit": "capacity limit {}", "max": "{}.max"}


@frozen(eq=False, slots=False)
class RowNotes:
    """What each row is, in order to explain one that fails."""

    rules: tuple[Rule, ...]
    rule: np.ndarray  # each row's position in `rules`
    step: np.ndarray  # -1 where the row has none
    unit: np.ndarray  # turns the row's value into the study's units
    weight: np.ndarray  # turns that into an amount, summed as metrics are
    needs: np.ndarray  # the entry of the design without which the row lapses, or -1

    def where(self, holds: Iterable[bool]) -> np.ndarray:
        """For each row, what holds for its rule."""
        return np.fromiter(holds, bool, len(self.rules))[self.rule]

    @cached_property
    def is_balance(self) -> np.ndarray:
        return self.where(rule.kind == "balance" for rule in self.rules)

    @cached_property
    def is_choice(self) -> np.ndarray:
        return self.where(rule.is_choice for rule in self.rules)

    def rules_of(self, rows: Any) -> list[Rule]:
        """The rules of some rows, each once."""
        return list(dict.fromkeys(self.rules[at] for at in np.unique(self.rule[rows])))

    def part(self, rows: Any) -> "RowNotes":
        return RowNotes(
            self.rules, *(notes[rows] for notes in (self.rule, self.step, self.unit, self.weight, self.needs))
        )

    def with_rules(self, rules: Sequence[Rule]) -> "RowNotes":
        """With one more row for each."""
        old = (self.rule, self.step, self.unit, self.weight, self.needs)
        new = (len(self.rules) + np.arange(len(rules)), *(np.full(len(rules), value) for value in (-1, 1, 1, -1)))
        return RowNotes((*self.rules, *rules), *map(np.append, old, new))
