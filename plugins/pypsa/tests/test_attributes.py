"""Each input in PyPSA's own lists is carried over, has no effect, or is refused.

Every attribute is moved off its default in turn. It is carried over if the study changes; test_random_networks.py
checks how. All that leave the study as it is must leave PyPSA's own model as it is too, and so must any other column.
"""

import numpy as np
import pypsa
import pytest
from attrs import evolve

import hubplan
from hubplan_pypsa.network import UNLISTED, Asset, _set
from hubplan_pypsa.reading import from_network
from hubplan_pypsa.sizes import NOMINAL
from hubplan_pypsa.translation import translate

pytestmark = pytest.mark.filterwarnings("ignore")
pypsa.options.general.allow_network_requests = False

SIZED = ("Generator", "StorageUnit", "Store", "Link", "Process", "Line", "Transformer")
KINDS = ("Bus", "Carrier", "GlobalConstraint", "Load", "ShuntImpedance", *SIZED)
OF_PLANT = "committable maintainable ramp_limit_up ramp_limit_down"
REFUSED = {
    "Bus": "carrier",  # only since a line would then join AC to something else
    "Generator": "maintainable",
    "Link": "maintainable marginal_cost_quadratic",
    "Process": "maintainable marginal_cost_quadratic",
    "StorageUnit": f"{OF_PLANT} sign marginal_cost_quadratic",
    "Store": f"{OF_PLANT} sign marginal_cost_quadratic",
    "Line": f"{OF_PLANT} sign s_set",
    "Transformer": f"{OF_PLANT} sign s_set phase_shift",
}
NEVER_READ = {
    "Bus": "type x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    "Carrier": "color nice_name",
    "Load": "carrier type q_set",
    "ShuntImpedance": "bus g b sign active",
    "Generator": "control type q_set weight",
    "StorageUnit": "control type q_set",
    "Store": "type q_set",
    "Link": "type terrain_factor",
    "Process": "type terrain_factor",
    "Line": "g b terrain_factor v_ang_min",
    "Transformer": "model g b tap_side v_ang_min",
}
OF_SWITCHING = (
    "p_init start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before "
    "maintenance_duration maintenance_pu maintenance_events p_nom discount_rate"
)
# These act only together with another, such as `committable`, `overnight_cost`, a standard type or a limit.
NOT_ALONE = {
    "Carrier": "max_relative_growth",
    "GlobalConstraint": "bus",
    "Load": "build_year",
    "Generator": OF_SWITCHING,
    "StorageUnit": "carrier p_nom discount_rate state_of_charge_initial",
    "Store": "carrier e_nom discount_rate e_initial",
    "Link": f"{OF_SWITCHING} carrier length cyclic_delay",
    "Process": f"{OF_SWITCHING} carrier length cyclic_delay0 cyclic_delay1",
    "Line": "s_nom discount_rate r length carrier num_parallel v_ang_max",
    "Transformer": "discount_rate r num_parallel tap_position phase_shift_min phase_shift_max",
}
VALUES = {
    "bus": "c", "bus0": "c", "bus1": "c", "carrier": "dirty", "sense": ">=", "carrier_attribute": "dirty",
    "model": "pi", "build_year": 2040, "lifetime": 15.0, "investment_period": 2040.0, "p_nom_max": 7.0,
    "Line type": "Al/St 240/40 2-bundle 220.0", "Transformer type": "160 MVA 380/110 kV",
    "GlobalConstraint type": "operational_limit", "StorageUnit p_min_pu": -0.5, "Process rate0": -0.5,
}  # fmt: skip


def one_of_each():
    """Each is called x, and has a size that is decided in investment periods."""
    network = pypsa.Network(snapshots=range(3))
    network.investment_periods = [2030, 2040]
    network.add("Carrier", ["x", "dirty", "AC"], co2_emissions=[0.1, 0.2, 0], dirty=1)
    network.add("Bus", ["x", "b", "c"])
    network.add("GlobalConstraint", "x", sense="<=", constant=9)
    network.add("Load", "x", bus="x", p_set=1)
    network.add("ShuntImpedance", "x", bus="x")
    network.add("Line", "loop", bus0="x", bus1="b", x=1, s_nom=1)
    for kind in SIZED:
        size = NOMINAL.get(kind, "p_nom")
        keys = {"bus": "x", "carrier": "x"} if kind in SIZED[:3] else {"bus0": "x", "bus1": "b"}
        keys |= {"x": 1} if kind in SIZED[-2:] else {"marginal_cost": 1}
        keys |= {size: 4, f"{size}_extendable": True, f"{size}_max": 8, "discount_rate": 0.1}
        network.add(kind, "x", **keys)
    network.lines["length"] = 9.0
    network.stores["e_cyclic"] = network.storage_units["cyclic_state_of_charge"] = True
    return network


def inputs(network, kind):
    """Each attribute, with a value that it does not have."""
    listed = network.components[kind].defaults
    assert set(listed.status.str.strip()) <= {"Input (required)", "Input (optional)", "Output"}
    listed = listed[listed.status.str.contains("Input")].drop("name")
    types = listed.typ.to_dict() | {name: type(default) for name, default in UNLISTED.get(kind, {}).items()}
    static = network.components[kind].static
    for name, typ in types.items():
        usual = {bool: not (name in static and static[name]["x"]), int: 2, str: "other"}.get(typ, 0.5)
        yield name, VALUES.get(f"{kind} {name}", VALUES.get(name, usual))


def copied(tables):
    """Translating leaves marks on the assets."""

    def fresh(assets):
        return {name: Asset(asset.kind, name, dict(asset.given), dict(asset.extra)) for name, asset in assets.items()}

    return evolve(tables, assets={kind: fresh(assets) for kind, assets in tables.assets.items()})


def changed(tables, kind, attribute, value):
    other = copied(tables)
    other.assets[kind]["x"].given.pop(attribute, None)
    _set(other.assets[kind]["x"], attribute, value)
    return other


def study_of(tables):
    try:
        draft = translate(copied(tables))
    except hubplan.StudyError:
        return None
    columns = {title: values.tolist() for title, values in draft.columns.items()}
    return draft.keys, list(draft.components.values()), list(draft.delays.values()), draft.rules, columns


def program_of(network):
    options = {"multi_investment_periods": True, "include_objective_constant": False, "consistency_check": False}
    matrices = network.optimize.create_model(**options).matrices
    return [matrices.A.toarray(), matrices.b, matrices.c, matrices.lb, matrices.ub, matrices.sense, matrices.vtypes]


def sorted_out(network):
    """What becomes of each attribute. Those without effect are left set in the network."""
    tables, found = from_network(network), {}
    for kind in ("Line", "Transformer"):  # the other standard types only take time
        name = VALUES[f"{kind} type"]
        tables.assets[f"{kind}Type"] = {name: tables.assets[f"{kind}Type"][name]}
    before, at_first = study_of(tables), tables
    assert before
    for kind in KINDS:
        for attribute, value in inputs(network, kind):
            after = study_of(moved := changed(tables, kind, attribute, value))
            # It may be refused only beside one that was left set.
            is_refused = after is None and study_of(changed(at_first, kind, attribute, value)) is None
            found[kind, attribute] = "refused" if is_refused else "none" if after == before else "carried"
            if after == before:
                tables = moved
                static = network.components[kind].static
                static[attribute] = static[attribute].mask(static.index == "x", value) if attribute in static else value
    return found


def add_foreign_columns(network):
    """Give each kind the columns of all the others."""
    everyones = dict(pair for kind in KINDS for pair in inputs(network, kind))
    for kind in KINDS:
        static, own = network.components[kind].static, dict(inputs(network, kind))
        for attribute in everyones.keys() - own.keys() - set(static):
            if not attribute.startswith("bus") and (kind, attribute) != ("Transformer", "carrier"):
                static[attribute] = everyones[attribute]


def listed(*tables):
    return {(kind, attribute) for table in tables for kind, names in table.items() for attribute in names.split()}


@pytest.mark.long
def test_each_attribute_is_carried_over_or_has_no_effect_or_is_refused():
    network = one_of_each()
    network.calculate_dependent_values()
    program, study = program_of(network), study_of(from_network(network))
    fates = sorted_out(network)
    expected = dict.fromkeys(listed(REFUSED), "refused") | dict.fromkeys(listed(NEVER_READ, NOT_ALONE), "none")
    surprises = [(*key, fate) for key, fate in fates.items() if fate != expected.get(key, "carried")]
    assert not surprises and expected.keys() <= fates.keys(), str(surprises)
    add_foreign_columns(network)
    assert study_of(from_network(network)) == study
    assert all(map(np.array_equal, program, program_of(network)))
