"""What is asked of the solver, and what comes back."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import numpy.typing as npt
from attrs import Factory, field, frozen

from hubplan.model.invoices import BillLine
from hubplan.model.rules import Rule
from hubplan.study.register import Lots

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
# A metric's name, or weights on the entries of a design.
Objective = str | tuple[float, ...]


@frozen
class WeightedSum:
    """An objective that adds up metrics, each in the sense in which less is better."""

    weights: tuple[tuple[str, float], ...]


def _vector(values: npt.ArrayLike | None) -> tuple[float, ...] | None:
    return None if values is None else tuple(np.asarray(values, float).tolist())


@frozen(kw_only=True)
class Goal:
    """Optimise the objectives in `order`, each in its own sense and without worsening those before it.

    An objective is a metric's name, or a tuple of weights on the entries of a design. `bounds` keeps metrics within
    (least, most). `design` fixes the capacities. An objective in `enough` is not pushed beyond that value at the
    expense of later ones.

    With a design, `added` says what each of its entries adds, or NaN. The default is the cheapest lots with those
    totals. What a design lacks has no effect at all, unless it is operated `as_planned`, by the model in which
    capacities are decided. `baseline` drops the planner's rules. `rolling` operates the design at least cost with the
    study's limited `foresight`.

    A metric in `prices` costs the first objective that much for each unit beyond its bounds, which then need not be
    kept. Without bounds, all of it costs that.

    `start` is a plan that meets the bounds, to begin from, and `near` a design close to the answer; both only save
    time. `gradient` asks for the slope of the last objective, or of the violation, in the design. `dispatch` keeps the
    values of all variables. `explained` asks for the plan's `yearly` amounts and `bills` and, with `dispatch`, for the
    prices of a given design, which a goal with free capacities gets anyway.
    """

    order: tuple[Objective, ...] = ("cost",)
    bounds: Mapping[str, tuple[float, float]] = Factory(dict)
    design: tuple[float, ...] | None = field(default=None, converter=_vector)
    enough: Mapping[str, float] = Factory(dict)
    prices: Mapping[str, float] = Factory(dict)
    start: "Plan | None" = field(default=None, eq=False, repr=False)
    near: tuple[float, ...] | None = field(default=None, converter=_vector)
    gradient: bool = False
    dispatch: bool = True
    explained: bool = False
    added: tuple[float, ...] | None = field(default=None, converter=_vector)
    as_planned: bool = False
    baseline: bool = False
    rolling: bool = False


@frozen(kw_only=True)
class Shortfall:
    """What keeps a plan from running. `amount` is energy for a bus, summed as metrics are, and the excess for a limit.

    `times` are its worst steps, `steps` their positions, and `sizes` what is missed in each. `rule` is what is missed,
    and `subject` the same in words. `summary` is the message without its steps, if it lists any.
    """

    subject: str
    amount: float
    message: str
    times: tuple[str, ...] = ()
    sizes: tuple[float, ...] = ()
    steps: tuple[int, ...] = ()
    rule: Rule | None = None
    summary: str = ""


@frozen(kw_only=True, eq=False)
class Plan:
    """An answer to a goal. `unknown` means that the solver stopped before a plan was found or ruled out."""

    status: Status
    goal: Goal = Goal()
    design: tuple[float, ...] | None = field(default=None, converter=_vector)
    metrics: dict[str, float] = Factory(dict)
    bound: float | None = None  # on the first objective; for a given design only where its gradient passes below it
    gap: float | None = None
    gradient: tuple[float, ...] | None = field(default=None, converter=_vector)
    method: str = ""  # how it was solved
    shortfalls: tuple[Shortfall, ...] = ()
    warnings: tuple[str, ...] = ()
    scenarios: dict[str, dict[str, float]] | None = None  # each one's metrics, where a goal with prices has several
    extra: dict[str, float] = Factory(dict)  # an optimizer's own figures, which the result shows too
    yearly: dict[str, dict[str, list[float]]] | None = None  # by component and metric, in a year of each stage
    bills: Sequence[BillLine] | None = field(default=None, repr=False)  # the items of each of its bills
    shadow_prices: dict[str, float] | None = None  # the cost saved by loosening each limit by one unit
    lots: Lots | None = field(default=None, repr=False)  # None where the design's totals settle them
    breaks: Sequence[str] = ()  # the dropped rules that a baseline does not keep
    bus_prices: np.ndarray | None = field(default=None, repr=False)  # for each bus and step in turn
    values: np.ndarray | None = field(default=None, repr=False)  # of all variables, in an order of the core's own
    nearest: np.ndarray | None = field(default=None, repr=False)  # the values at which it misses lazy rules least

    @property
    def feasible(self) -> bool:
        """Whether it can run."""
        return self.status in ("optimal", "feasible")

    @property
    def violation(self) -> float:
        """Zero for a feasible plan. Otherwise how far it is from one, or infinite where that is not known."""
        return 0.0 if self.feasible else sum(shortfall.amount for shortfall in self.shortfalls) or np.inf
