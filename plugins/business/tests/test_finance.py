"""Tax, credits, replacements, degradation and loans, each against its payments written out by hand."""

from functools import partial

import pytest
import systems
from attrs import frozen
from pytest import approx
from systems import components, frame

import hubplan
from hubplan import BusName, Size, hookimpl, setting
from hubplan_business.decision import summary

pytestmark = pytest.mark.usefixtures("build_once")
study = partial(systems.study, data=frame(load=[1, 1]), baseline={})
SITE = """
site: {type: demand, bus: power, profile: load}
grid: {type: market, bus: power, buy_price: 500, emissions: 1}
"""  # 1,000 a year


def hydro(more=None, **size):
    size = {"capex": 1000, "lifetime": 4, "max": 1} | size
    return components(SITE) | {"hydro": {"type": "generator", "bus": "power", "capacity": size, **(more or {})}}


def worth(flows, rate=0.1):
    return sum(amount / (1 + rate) ** year for year, amount in enumerate(flows))


def test_every_line_of_the_cash_flows():
    """The example of docs/finance.md. The second purchase's last share is written off after the last year."""
    size = {"capex": 1250, "grant": 0.2, "lifetime": 3, "fixed_cost": 100}
    parts = hydro(**size, depreciation=[0.5, 0.3, 0.2], tax_credit=0.2, replacement=0.5)
    finance = {"tax_rate": 0.25, "loan": {"share": 0.5, "rate": 0.1, "years": 2}}
    result = hubplan.run(study(parts, discount_rate=0.1, appraisal_years=5, finance=finance))
    plan = result.solutions[0]

    written_off = [0.25 * 900 * share for share in (0.5, 0.3, 0.2)]
    annuity = (1000 - 200 / 1.1 - worth([0, *written_off])) / worth([0, 1, 1, 1])
    lines = {
        "outlay": [-1000, 0, 0, 0, 0, 0],
        "replacement": [0, 0, 0, -500, 0, 0],
        "fixed": [0, *[-100] * 5],
        "operation": [0, *[1000] * 5],
        "residual": [0, 0, 0, 0, 0, (annuity / 2 + written_off[2] / 2) / 1.1],
        "tax": [0, *[-225] * 5],
        "depreciation": [0, *written_off, written_off[0] / 2, written_off[1] / 2],
        "tax_credit": [0, 200, 0, 0, 100, 0],
    }
    net = [sum(amounts) for amounts in zip(*lines.values(), strict=True)]
    instalment = 500 / worth([0, 1, 1])
    lines |= {"net": net, "loan": [500, -instalment, -instalment, 0, 0, 0]}
    lines["interest_relief"] = [0, 0.25 * 50, 0.25 * 0.1 * (550 - instalment), 0, 0, 0]
    for column, amounts in lines.items():
        assert plan.cash_flows[column] == approx(amounts, abs=1e-6), column
    assert (plan.business["outlay"], plan.metrics["capital"], plan.business["saving"]) == approx((1000, 1000, 675))
    assert plan.business["npv"] == approx(worth(net))
    assert plan.business["npv"] == approx((750 - plan.metrics["cost"]) * worth([0, *[1] * 5]))
    assert plan.business["equity"]["npv"] == approx(worth(net) + worth(lines["interest_relief"]))
    assert worth(plan.cash_flows["equity"], plan.business["equity"]["irr"]) == approx(0, abs=1e-6)
    said = " ".join(summary(result))
    assert "675 EUR a year, after tax, and pays back in 1.5 years before tax reliefs" in said
    assert "the owner lays out 500 EUR" in said


def test_inflation_shrinks_depreciation_and_a_loan_that_is_paid_off_at_the_end():
    finance = {"tax_rate": 0.5, "inflation": 0.25, "credit_cuts_basis": 1, "residual": "none"}
    finance["loan"] = {"share": 1, "rate": 0, "years": 4}
    parts = hydro(depreciation="macrs5", tax_credit=0.5)
    plan = hubplan.run(study(parts, appraisal_years=2, finance=finance)).solutions[0]
    assert plan.cash_flows["depreciation"] == approx([0, 250 * 0.2 * 0.8, 250 * 0.32 * 0.64])
    assert (plan.cash_flows["tax_credit"], plan.cash_flows["residual"]) == (approx([0, 500, 0]), [0, 0, 0])
    assert plan.cash_flows["loan"] == approx([1000, -250 * 0.8, -750 * 0.64])
    assert plan.business["equity"]["irr"] is None


def test_tax_decides_the_plan_and_leaves_a_buss_price_as_the_markets():
    # Before tax a MW is worth 1,000 / 1.1 = 909. After it, 500 / 1.1, and 0.5 / 1.1 of its capex: it pays below 833.
    parts, keys = hydro(capex=850, lifetime=1), {"discount_rate": 0.1, "finance": {"tax_rate": 0.5}}
    result = hubplan.run(study(parts, baseline=False, limits={"co2": {"max": 1}}, **keys))
    plan, extra = result.solutions[0], 850 * 1.1 - 425 - 500
    assert (plan.capacities["hydro"], plan.metrics["operating_cost"]) == approx((0.5, 250))
    assert plan.shadow_prices["co2"] == approx(extra / 2)
    assert result.dispatch.price.values.mean() == approx(500 + extra)


@frozen(kw_only=True)
class Well:
    """An outsider's equipment, which knows nothing of degradation."""

    bus: BusName = setting(doc="Where it feeds.")
    pump: Size = setting(doc="The most that it gives.")

    @staticmethod
    @hookimpl
    def build(units, model):
        output = model.variable(units, "output")
        model.constrain("pump", output <= model.capacity(units, "pump"))
        model.feed(units, "bus", output)


def test_an_outsiders_equipment_degrades():
    share = (1 / 1.1 + 0.5 / 1.1**2) / (1 / 1.1 + 1 / 1.1**2)
    well = Well(bus="power", pump={"capex": 10, "lifetime": 2, "degradation": 0.5})
    keys = {"data": [frame(load=[1, 1])], "buses": ["power"], "discount_rate": 0.1, "baseline": False}
    plan = hubplan.run(hubplan.Study(components=components(SITE) | {"well": well}, **keys)).solutions[0]
    assert plan.capacities["well.pump"] == approx(1 / share)


HALVED = {"capex": 10, "lifetime": 2, "degradation": 0.5, "max": 9}  # at a rate of 0, three quarters work


def test_each_committed_unit_degrades_and_its_least_load_with_it():
    # A unit of 2 gives from 1.2 to 1.5. A load of 3.1 takes two, with 0.1 from the grid, since three give at least 3.6.
    parts = hydro({"min_load": 0.8, "commitment": {}}, **HALVED, unit_size=2)
    plan = systems.solve(parts, frame(load=[1.3, 3.1]), formulations=["unit_commitment"])
    assert (plan.capacities["hydro"], plan.metrics["operating_cost"]) == approx((4, 0.1 * 500))


def test_a_chance_constraint_and_a_chillers_extreme_load_count_what_works():
    parts = hydro(**HALVED) | components("""
    rooms: {type: demand, bus: cold, profile: 3}
    ice: {type: market, bus: cold, buy_price: 0}
    chiller: {type: electric_chiller, input: spare, bus: cold, cop: 3}
    mains: {type: market, bus: spare, buy_price: 1}""")
    parts["grid"]["buy_limit"], parts["chiller"]["capacity"] = 2, HALVED
    chance = {"type": "chance", "group_by": [], "buses": ["power"]}  # a mean of 2 and three deviations of 1 need 5
    plan = systems.solve(parts, frame(load=[1, 3]), formulations=[chance])
    assert plan.capacities == approx({"hydro": 4, "chiller": 4}, rel=1e-3)


@pytest.mark.parametrize(
    ("size", "finance", "complaint"),
    [
        ({}, {"tax_rate": 25}, "For 25 %, write 0.25"),
        ({}, {"loan": {"share": 0.5, "rate": 0.05}}, "lacks the key years"),
        ({"depreciation": [60, 40]}, {}, "adds up to 100"),
        ({"depreciation": 0}, {}, "is 0 years"),
        ({"depreciation": "macrs6"}, {}, "macrs5"),
        ({"tax_credit": 0.9}, {"tax_rate": 0.4}, "bring back more than the purchase costs"),
        ({"capex": 0, "lifetime": None, "degradation": 0.1}, {}, "needs a lifetime"),
    ],
)
def test_bad_input_is_refused(size, finance, complaint):
    assert complaint in systems.faults(hydro(**size), frame(load=[1, 1]), finance=finance)


def test_keys_that_may_mislead_get_a_warning():
    keys = {"stages": [{"name": name, "years": 4} for name in "ab"], "limits": {"operating_cost": {"max": 1e4}}}
    warnings = hubplan.check(study(hydro(replacement=0.5), finance={"tax_rate": 0.2}, **keys))
    assert len(warnings) == 2 and "after tax" in str(warnings[0]) and "later stage" in str(warnings[1])
