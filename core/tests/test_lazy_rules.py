"""A formulation of an outsider's, whose rows are added between solves."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from attrs import frozen
from pytest import approx
from systems import frame, study

import hubplan
from hubplan import Breach, LazyRule, Rule, hookimpl


class AtMost(LazyRule):
    """It gives one row at a time, so that each step takes a round."""

    def __init__(self, rows):
        super().__init__(Rule(kind="own rule", name="connection"))
        self._rows = sp.csr_array(rows)

    def breaches(self, values, absent):
        excess = self._rows @ values[: self._rows.shape[1]]
        if excess.max() > 1e-6:
            yield Breach(self._rows[[excess.argmax()]], np.array([excess.argmax()]))


@frozen
class Connection:
    @hookimpl
    def formulate(self, model):
        model.constrain_lazily(AtMost(model.equations().matrix(model.flows("power", ["grid"]) - 3)))


@pytest.mark.usefixtures("build_once")
def test_its_rows_bind_plans_and_designs_but_not_the_baseline():
    parts = """
    site: {type: demand, bus: power, profile: load}
    grid: {type: market, bus: power, buy_price: 1}
    engine: {type: generator, bus: power, marginal_cost: 2, capacity: {fixed_cost: 10}}"""
    keys = study(parts, frame(load=[4, 2, 5, 6]), formulations=[Connection()], baseline={})
    result = hubplan.run(keys)
    assert (result.status, result.solutions[0].metrics["cost"]) == ("optimal", approx(30 + 11 + 2 * 6))
    assert (result.baseline["cost"], result.baseline_breaks) == (approx(17), ("connection",))
    large, small = hubplan.evaluate(keys, pd.DataFrame({"engine": [4, 1.5]})).solutions
    assert large.metrics["cost"] == approx(40 + 11 + 2 * 6)
    assert small.shortfalls[0].summary == "connection is missed by up to 1.5"
