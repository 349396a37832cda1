"""What each row of a program is, and whose. Words are made from that for people, and are never read back."""

from typing import Literal

from attrs import evolve, frozen

Kind = Literal["physics", "balance", "limit", "capacity limit", "max", "own rule", "cut", "event"]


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
    | `event` | What a plan must come through. The steps of its shortfall follow each other, and matter only together |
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
