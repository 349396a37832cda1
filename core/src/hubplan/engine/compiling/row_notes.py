"""The rule, the step and the units of each row of a program."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from hubplan.model.rules import Rule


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

    def with_rows(self, rule: Rule, steps: np.ndarray) -> "RowNotes":
        """With one more row of this rule in each of these steps."""
        old, count = (self.rule, self.step, self.unit, self.weight, self.needs), len(steps)
        new = (np.full(count, len(self.rules)), steps, *(np.full(count, value) for value in (1, 1, -1)))
        return RowNotes((*self.rules, rule), *map(np.append, old, new))
