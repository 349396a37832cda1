"""How plans from typical days do on the full data."""

import tempfile
from collections.abc import Iterator

from common import main, measured, one_core, table, timed
from measured_systems import BEDFORD_FILE, solar_heat

import hubplan


def front() -> None:
    def rows() -> Iterator[list[object]]:
        for optimizer in ({"type": "e1", "cells": 12}, {"type": "ambo"}):
            with tempfile.TemporaryDirectory() as folder:
                study = hubplan.write_example("cold-region", folder)
                seconds, result = timed(lambda: hubplan.run(study, f"{folder}/out", overrides={"optimizer": optimizer}))
            errors = [
                max(abs(plan.full["train"][name] / plan.metrics[name] - 1) for plan in result.solutions)
                for name in result.objectives
            ]
            yield [optimizer["type"], len(result.solutions), *(f"{error:.2%}" for error in errors), seconds]

    table("cold-region", ["Optimizer", "Plans", "Largest error in cost", "In renewable energy", "Seconds"], rows())


def seasonal_store() -> None:
    def rows() -> Iterator[list[object]]:
        for price in (70, 120, 250):
            study = hubplan.Study(**solar_heat(measured(BEDFORD_FILE), price))
            best = hubplan.run(study).solutions[0]
            plan = hubplan.run(study, overrides={"reducer": {"type": "kmedoids", "periods": 12}}).solutions[0]
            excess = plan.full["train"]["cost"] / best.metrics["cost"] - 1
            yield [
                price,
                best.capacities["pit"],
                plan.capacities["pit"],
                best.metrics["cost"],
                plan.metrics["cost"],
                f"{excess:.2%}",
            ]

    header = [
        "Fuel price",
        "Best store, MWh",
        "From 12 days, MWh",
        "Optimum",
        "Planned cost",
        "Over the optimum on the full data",
    ]
    table("A seasonal store on 15 years", header, rows())


if __name__ == "__main__":
    one_core()
    main(front, seasonal_store)
