"""Settings and studies show themselves: in `help()`, as text, and in a notebook."""

import pydoc

import attrs
import numpy as np
import pandas as pd
import pytest

import hubplan
from hubplan.cli.schema import schema
from hubplan_standard import Demand

YEAR = pd.Series(np.arange(8760.0), pd.date_range("2025-01-01", periods=8760, freq="h"), name="<b>load")


@attrs.frozen(kw_only=True)
class Kiln:
    """An outsider's kiln."""

    heat: hubplan.Series = hubplan.setting(unit="power", doc="What it takes to fire.")
    loss: float = hubplan.setting(0.1, min=0, max=1, unit="share", doc="What escapes.")

    @loss.validator
    def _is_not_all(self, attribute, value):
        if value == 1:
            raise ValueError("all is lost")


@attrs.frozen(kw_only=True)
class SmallKiln(Kiln):
    """It has no field of its own."""


@pytest.mark.parametrize(("cls", "written"), [(Kiln, "An outsider's kiln."), (SmallKiln, "no field of its own.")])
def test_help_gives_the_meaning_and_unit_of_each_field(cls, written):
    text = pydoc.render_doc(cls, renderer=pydoc.plaintext)
    for part in (written, "heat [power]: a number", "What it takes to fire. Required.", "What escapes. Default: 0.1."):
        assert part in text
    assert "loss [share]: a number, from 0 to 1" in text


def test_the_schema_describes_a_class_without_repeating_its_fields():
    assert schema()["$defs"]["Stage"]["description"] == "Years that share one set of capacities."


def test_a_setting_is_still_an_attrs_field():
    with pytest.raises(ValueError, match="all is lost"):
        Kiln(heat=1, loss=1)
    assert attrs.make_class("Made", {"size": hubplan.setting(3, doc="Its size.")})().size == 3


def test_a_component_shows_what_is_stated_and_a_series_in_a_few_words():
    assert repr(Kiln(heat=YEAR)) == "Kiln(heat=<Series <b>load: 8,760 values from 2025-01-01 00:00>, loss=0.1)"
    html = Kiln(heat=YEAR)._repr_html_()
    assert "&lt;b&gt;load: 8,760 values" in html and ">power<" in html
    assert "<b>" not in html and "loss" not in html


def test_a_large_study_has_a_short_summary():
    houses = {f"<i>{at}": Demand(bus="b", profile=YEAR) for at in range(500)}
    parts = {"grid": {"type": "market", "bus": "b", "buy_price": np.ones(8760)}, "broken": None} | houses
    study = hubplan.Study(name="<script>", data=[YEAR.to_frame()], buses=["b"], components=parts, formulations=[len])
    html = study._repr_html_()
    assert not any(tag in html for tag in ("<script>", "<i>", "<b>"))
    assert all(part in html for part in ("&lt;script&gt;", ">market<", ">demand<", "472 more components", "[len]"))
    assert len(html) < 10_000 and len(repr(study)) < 400
    assert "components=[grid, broken, <i>0" in repr(study)
