"""The small studies use every key of a study, so that a new key cannot escape their properties."""

import json
from pathlib import Path

from small_studies.study import small_study

SCHEMA = json.loads((Path(__file__).parents[1] / "schemas/study.json").read_text("utf-8"))
DEFINITIONS = SCHEMA["$defs"] | {"Study": SCHEMA}
SEEDS = range(4000)
FORMULATIONS = ("formulation.constraints", "formulation.unit_commitment", "formulation.outages")
CONTRIBUTED = ("equipment.load_shift", "equipment.run_of_river", "equipment.supply_contract")
IMPORTED = ("equipment.delay",)  # the random networks of plugins/pypsa draw its keys, and hold it against PyPSA

HOW_A_FILE_IS_READ = (
    "reader from to step_hours fill duplicates labels day_first decimal encoding sheet time rename units"
)
HOW_A_FILE_IS_READ += " cumulative typical_year convert file_timezone missing uneven separator header skip_lines"
HOW_A_FILE_IS_READ += " columns time_parts series_by"
EXEMPT = {
    **{f"DataFile.{key}": "it says how a file is read" for key in HOW_A_FILE_IS_READ.split()},
    "Study.component_tables": "it says which file the components are read from",
    "Study.format": "it has only one value",
    "SolverSettings.name": "it chooses how a program is solved, not what it is",
    "SolverSettings.methods": "likewise",
    "SolverSettings.prove_order": "likewise",
    "SolverSettings.options": "likewise",
}


def is_method(name):
    """The settings of optimizers, reducers and the like are their plugins' to test."""
    return "." in name and not name.startswith("equipment.") and name not in FORMULATIONS


def references(schema):
    if isinstance(schema, list):
        return [name for entry in schema for name in references(entry)]
    if not isinstance(schema, dict):
        return []
    return [schema["$ref"].split("/")[-1]] if "$ref" in schema else references(list(schema.values()))


def all_keys():
    keys, waiting, seen = set(), ["Study"], set()
    while waiting:
        name = waiting.pop()
        if name not in seen and not is_method(name) and name not in CONTRIBUTED + IMPORTED:
            seen.add(name)
            keys |= {f"{name}.{key}" for key in DEFINITIONS[name]["properties"] if key != "type"}
            waiting += references(DEFINITIONS[name]["properties"])
    return keys


def fits(value, definition):
    properties = definition["properties"]
    if "const" in properties.get("type", {}) and value.get("type") != properties["type"]["const"]:
        return False
    return set(definition.get("required", [])) <= value.keys() <= properties.keys()


def keys_in(value, schema):
    """The keys that are given, and not at their defaults."""
    for choice in schema.get("anyOf", []):
        yield from keys_in(value, choice)
    if isinstance(value, list) and "items" in schema:
        for entry in value:
            yield from keys_in(entry, schema["items"])
    if isinstance(value, dict) and isinstance(schema.get("additionalProperties"), dict):
        for entry in value.values():
            yield from keys_in(entry, schema["additionalProperties"])
    if isinstance(value, dict) and "$ref" in schema:
        (name,) = references(schema)
        if fits(value, DEFINITIONS[name]):
            for key, entry in value.items():
                setting = DEFINITIONS[name]["properties"][key]
                if "default" not in setting or entry != setting["default"]:
                    yield f"{name}.{key}"
                yield from keys_in(entry, setting)


def test_every_key_is_drawn_or_exempt():
    drawn = {key for seed in SEEDS for key in keys_in(small_study(seed), {"$ref": "Study"})}
    assert sorted(all_keys() - drawn - EXEMPT.keys()) == []
    assert sorted(EXEMPT.keys() - (all_keys() - drawn)) == [], "these need no exemption"
    assert "formulation.chance.in_baseline" in drawn


def test_a_seed_gives_the_same_study_again():
    first, second = small_study(3), small_study(3)
    assert first.pop("data")[0]["file"].equals(second.pop("data")[0]["file"])
    assert first == second
