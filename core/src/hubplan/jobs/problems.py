"""From checked inputs to the problem, and the jobs that stop there."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve

from hubplan.data.derived import with_derived
from hubplan.data.scenarios import Scenarios
from hubplan.data.tariffs import with_tariffs
from hubplan.engine.compiling.build import build
from hubplan.engine.running.runner import Runner
from hubplan.jobs.loading import Inputs, StudyLike, located, prepare
from hubplan.messages.errors import Fault, StudyError
from hubplan.messages.progress import showing_progress
from hubplan.plugins.hooks import call
from hubplan.search.answer import Answer
from hubplan.search.problem import Problem
from hubplan.search.watch import Watch
from hubplan.study.study import Study


def planning_scenarios(inputs: Inputs, folder: Path | None) -> Scenarios:
    study, train = inputs.study, inputs.splits["train"]
    if study.scenario_generator is None:
        return train
    if study.scenarios and study.scenarios.values:
        raise StudyError(Fault("cannot give values to generated scenarios. Remove them.", ("scenarios", "values")))
    computed = [*study.tariffs, *inputs.derived]
    measured = evolve(train, frames={name: frame.drop(columns=computed) for name, frame in train.frames.items()})
    made = call(study.scenario_generator, "generate", scenarios=measured, study=study, seed=study.seed, folder=folder)
    if study.scenarios and made.frames.keys() & study.scenarios.weights.keys():  # those are the real scenarios' weights
        made = evolve(made, frames={f"generated {name}": frame for name, frame in made.frames.items()})
    _, extended, _ = with_derived(study, {"train": with_tariffs(made, study)})
    return extended["train"]


def fitted(study: Study, scenarios: Scenarios) -> Study:
    """The study, with the settings that its plugins choose once they have seen all that is planned on."""

    def fit(plugin: Any, study: Study, name: str = "") -> Any:
        return call(plugin, "fit", study=study, scenarios=scenarios, name=name) or plugin

    study = evolve(study, components={name: fit(unit, study, name) for name, unit in study.components.items()})
    return evolve(study, formulations=tuple(fit(formulation, study) for formulation in study.formulations))


def check(study: StudyLike, overrides: Mapping[str, Any] | None = None) -> list[str]:
    """Raise every fault of a study and its data, without solving or training. Returns the warnings."""
    inputs = prepare(study, overrides)
    with located(inputs.study.source):
        train = inputs.splits["train"]
        problem = Problem(fitted(inputs.study, train), train, inputs.splits, Runner())
        program = build(problem.study, problem.periods)  # some faults show only once the equipment meets the periods
    return [*inputs.warnings, *(str(inputs.study.source.locate(note)) for note in program.notes)]


def open_problem(study: StudyLike, overrides: Mapping[str, Any] | None = None) -> Problem:
    """The problem of a study, for driving it by hand."""
    inputs = prepare(study, overrides)
    planned_on = planning_scenarios(inputs, None)
    return Problem(fitted(inputs.study, planned_on), planned_on, inputs.splits, Runner(), Watch(inputs.study))


def scenarios(study: StudyLike, overrides: Mapping[str, Any] | None = None, *, progress: bool = False) -> Scenarios:
    """What the study's scenario generator makes, with the sections in which it judges that."""
    inputs = prepare(study, overrides)
    generator = inputs.study.scenario_generator
    with located(inputs.study.source), showing_progress(progress):
        if generator is None:
            message = "is not set, so there is nothing to make. Add one; `hubplan plugins` lists them."
            raise StudyError(Fault(message, ("scenario_generator",)))
        generated = planning_scenarios(inputs, None)
        problem = Problem(inputs.study, generated, inputs.splits, Runner())
        judged = call(generator, "assess", problem=problem, answer=Answer([])) or {}
        return evolve(generated, sections=generated.sections | judged)
