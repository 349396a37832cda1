"""A plugin whose model can be changed behind a study's back."""

import os

from attrs import frozen

import hubplan


@frozen
class Fee:
    """Its code differs from process to process, by an environment variable."""

    @staticmethod
    @hubplan.hookimpl
    def build(units, model):
        bought = model.variable(units, "bought", 1)
        model.book("operating_cost", float(os.environ["FEE"]) * bought)
        model.record(units, "bought", bought)
