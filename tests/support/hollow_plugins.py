"""Plugins whose work has been taken out, each with the check that must fail it and what that must say."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from attrs import frozen

from hubplan import Answer, BusName, Candidates, Engine, Reading, Run, Scenarios, Series, Size, Table, hookimpl, setting


@frozen
class Pump:
    lacks: str = setting(doc="What has been taken out.")
    input: BusName = setting("power", doc="Where it draws.")
    bus: BusName = setting("heat", doc="Where it feeds.")
    capacity: Size = setting(5.0, doc="Most heat.")

    @staticmethod
    @hookimpl
    def build(units, model):
        lacks = next(iter(units)).lacks
        if lacks == "all":
            return
        heat = model.variable(units, "heat", upper=0.0 if lacks == "room" else 9.0)
        model.book("operating_cost", 1.0 * heat)
        if lacks != "capacity":
            model.constrain("capacity", heat <= model.capacity(units))
        if lacks != "feeding":
            model.feed(units, "bus", heat)
        if lacks not in ("feeding", "input"):
            model.feed(units, "input", -heat / 3)


@frozen
class FixedLoad:
    profile: Series = setting(doc="Never read.")
    bus: BusName = setting("power", doc="Where it draws.")

    @staticmethod
    @hookimpl
    def build(units, model):
        model.feed(units, "bus", -model.variable(units, "load", 2.0, 2.0))


@frozen
class Levy:
    lacks: str = setting(doc="What has been taken out.")
    price: float = setting(4.0, above=0, max=4, doc="Per unit of co2.")

    @hookimpl
    def formulate(self, model):
        if self.lacks == "ties":
            model.constrain("spare", model.variable(None, "spare") <= self.price)
        elif self.lacks != "all":
            model.book_total("operating_cost", (0 if self.lacks == "amount" else 2) * model.totals("co2").sum())


@frozen
class Days:
    picks: str = setting(doc="Which it keeps.")
    periods: int = setting(3, doc="How many.")

    @hookimpl
    def reduce(self, scenarios):
        days = Candidates(scenarios)
        if self.picks == "nothing":
            return None
        if self.picks == "all":
            return days.represent(range(len(days)), range(len(days)))
        picks = list(range(self.periods)) if self.picks == "first" else [2, 7, 11]
        values = np.full_like(days.values[picks], 5.0) if self.picks == "flat" else None
        return days.represent(picks, [at % len(picks) for at in range(len(days))], values)


@frozen
class Years:
    makes: str = setting(doc="What it gives.")
    count: int = setting(2, doc="How many.")

    @hookimpl
    def generate(self, scenarios, seed):
        first, second = scenarios.frames.values()
        noise = np.random.default_rng(seed).uniform(2, 9, (self.count, len(first)))
        frames = {
            "input": [first, second],
            "first": [first] * self.count,
            "mean": [(first + second) / 2] * self.count,
            "noise": [first.assign(load=load, price=10 * load) for load in noise],
        }[self.makes]
        return Scenarios({str(at): frame for at, frame in enumerate(frames)}, scenarios.step_hours)


@frozen
class Search:
    does: str = setting(doc="How it goes about it.")
    evaluations: int = setting(12, doc="The budget.")

    @hookimpl
    def optimize(self, problem, seed):
        if self.does == "nothing":
            return None
        drawn = np.random.default_rng(seed).random((self.evaluations, 2))
        points = {"corner": [[1, 1]], "one draw": drawn[:1]}.get(self.does, drawn)
        plans = problem.evaluate(problem.space.designs(np.array(points, float)))
        worst = max(plans, key=lambda plan: plan.metrics["cost"])
        return Answer({"keeps the last": plans[-1:], "keeps the worst": [worst]}.get(self.does, problem.best(plans)))


@frozen
class Note:
    text: str | None = setting(doc="What it writes.")

    @hookimpl
    def report(self, folder):
        if self.text is not None:
            (folder / "note.txt").write_text(self.text)


@frozen
class Csv:
    gives: str = setting(doc="What is left of the file.")

    @hookimpl
    def read(self, file, columns):
        frame = pd.read_csv(file, index_col=0, parse_dates=True)
        wanted = frame[[name for name in columns if name in frame]]
        frames = {"zeros": 0 * wanted, "the head": wanted[:4], "two columns": frame[["load", "price"]]}
        tables = {(): Table("", frames[self.gives], 1800)} if self.gives in frames else {}
        return None if self.gives == "nothing" else Reading(file="", titles=list(frame), tables=tables)


class Canned(Engine):
    def __init__(self, answer):
        self.answer = answer

    def run(self, task):
        return self.answer


@frozen
class Solver:
    gives: str = setting(doc="In place of a solution.")

    @hookimpl
    def load(self, program, inner):
        answers = {"up": Run("stopped"), "zeros": Run("optimal", np.zeros(3), 0.0, 0.0)}
        if self.gives in answers:
            return Canned(answers[self.gives])
        return inner(program) if self.gives == "the next solver" else None


@frozen
class Done:
    """Says that it is done."""

    folder: str = setting(".", doc="Never read.")

    @hookimpl
    def execute(self):
        print("Done.")


class Case(NamedTuple):
    kind: str
    check: str
    plugin: Any
    says: str


NO_FLOW = r"No power can flow.*Call model.feed"
UNCHANGED = r"leaves the model as it is. Constrain or book"
STOPS = r"stops after \d design.*Compare designs"
PASSES_ON = r"leaves every program to the next solver.*Return an Engine"
BY_CHECK = {
    ("EquipmentChecks", "it_acts_on_the_system"): [
        (Pump("all"), NO_FLOW),
        (Pump("feeding"), NO_FLOW),
        (Pump("room"), NO_FLOW),
        (Pump("input"), r"draws nothing from its input \['power'\]. Feed"),
        (Pump("capacity"), r"whatever its `capacity` is. Bound"),
    ],
    ("EquipmentChecks", "its_settings_reach_the_model"): [
        (FixedLoad("load"), r"whatever the settings \['profile'\] are. Read the columns"),
    ],
    ("FormulationChecks", "it_acts_on_the_system"): [(Levy(lacks), UNCHANGED) for lacks in ("all", "ties", "amount")],
    ("FormulationChecks", "its_settings_reach_the_model"): [
        (Levy("price"), r"whatever the settings \['price'\] are. Build it from"),
    ],
    ("ReducerChecks", "it_stands_for_all_the_data_with_fewer_steps"): [
        (Days("nothing"), r"gives nothing.*return what it makes"),
        (Days("all"), r"keeps every step.*Return fewer"),
        (Days("first"), r"Only the first steps.*Choose"),
    ],
    ("ReducerChecks", "series_stay_together"): [(Days("flat"), r"come out flat. Take their values")],
    ("ReducerChecks", "the_setting_periods_matters_if_it_has_one"): [(Days("three"), r"whatever `periods` is. Make")],
    ("ScenarioGeneratorChecks", "it_makes_new_scenarios_from_the_data"): [
        (Years("input"), r"hands back the scenarios.*Make new ones"),
        (Years("first", count=1), r"hands back the scenarios.*Make new ones"),
        (Years("mean"), r"scenarios are the same.*draw each anew"),
        (Years("noise"), r"same from other data. Learn"),
    ],
    ("OptimizerChecks", "it_searches"): [
        (Search("nothing"), r"Return an Answer"),
        (Search("corner"), STOPS),
        (Search("one draw"), STOPS),
    ],
    ("OptimizerChecks", "it_chooses_by_what_it_finds"): [
        (Search("keeps the last"), r"passes over a better design.*problem.best"),
        (Search("keeps the worst"), r"the worst design.*problem.best"),
    ],
    ("ReporterChecks", "it_writes_into_the_folder_and_nowhere_else"): [(Note(None), r"Write files")],
    ("ReporterChecks", "what_it_writes_comes_from_the_result"): [
        (Note(text), r"the same for two different results.*Report on") for text in ("", "All is well.")
    ],
    ("ReaderChecks", "it_gives_the_wanted_columns_at_their_times"): [
        (Csv("nothing"), r"gives nothing.*return a Reading"),
        (Csv("no table"), r"gives no table. Put"),
        (Csv("zeros"), r"must come back as written"),
        (Csv("the head"), r"4 of 96 rows. Read all"),
        (Csv("two columns"), r"Give just those of the wanted"),
    ],
    ("SolverChecks", "it_takes_the_program_or_has_a_reason_not_to"): [
        (Solver("nothing"), PASSES_ON),
        (Solver("the next solver"), PASSES_ON),
    ],
    ("SolverChecks", "it_finds_the_optimum_of_task_after_task"): [
        (Solver("up"), r"says stopped.*Solve the task"),
        (Solver("zeros"), r"Solve for the task's costs"),
    ],
    ("CommandChecks", "it_uses_its_arguments"): [(Done(), r"never reads its arguments \['folder'\]. Act")],
}
GUTTED = [Case(*where, *case) for where, cases in BY_CHECK.items() for case in cases]
