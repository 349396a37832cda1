"""The equations of each kind of plant, from docs/reference/equipment.md. Each returns its amounts per hour."""

import math
from itertools import pairwise
from statistics import fmean

from replay.rated import check_rated, is_relaxed, online, starts, units_on
from replay.sun import on_the_modules
from replay.unit import LEEWAY, NOTHING

SPECIFIC_POWERS = {"low_wind": 240, "medium_wind": 310, "high_wind": 400}


def interpolate(points, x):
    for (left, low), (right, high) in pairwise(points):
        if x <= right:
            return low + (high - low) * (x - left) / (right - left)
    return points[-1][1]


def output(unit):
    return unit.gives("bus")


def power(unit):
    return unit.gives("power_bus")


def generator(unit):
    amounts = _renewable(unit, lambda unit: 1.0) if unit.part.get("renewable") else check_rated(unit, output)
    amounts["co2"] += unit.setting("emissions") * output(unit)
    amounts["operating_cost"] += _part_load_cost(unit, output(unit))
    if square := unit.setting("quadratic_cost"):
        amounts["operating_cost"] += square * output(unit) ** 2
        at_full_load = unit.setting("marginal_cost") * _largest(unit) + square * _largest(unit) ** 2
        amounts[LEEWAY] += _curve_tolerance(unit) * at_full_load
    return amounts


def pv(unit):
    def of_cells(unit, irradiance):
        cell = unit.setting("temperature", 25) + irradiance * (unit.setting("noct", 45) - 20) / 800
        return max(irradiance / 1000 * (1 + unit.setting("temperature_coefficient", -0.004) * (cell - 25)), 0)

    def sunshine(unit):
        parts = on_the_modules(unit) if "tilt" in unit.part else [unit.setting("irradiance")]
        return fmean(of_cells(unit, irradiance) for irradiance in parts) * (1 - unit.setting("losses"))

    return _renewable(unit, sunshine)


def solar_thermal(unit):
    def sunshine(unit):
        optical = unit.setting("optical_efficiency", 0.8)
        warmer = unit.setting("mean_temperature", 50) - unit.setting("temperature")
        lost = unit.setting("linear_loss", 3.5) * warmer + unit.setting("quadratic_loss", 0.015) * warmer**2
        return max(optical * unit.setting("irradiance") - lost, 0) / (1000 * optical)

    return _renewable(unit, sunshine)


def wind_turbine(unit):
    def wind(unit):
        higher = unit.setting("hub_height", 100) / unit.setting("measured_height", 10)
        speed = unit.setting("wind_speed") * higher ** unit.setting("shear", 0.143)
        curve = unit.part.get("power_curve", "cubic")
        if isinstance(curve, list):
            return interpolate(curve, speed) if curve[0][0] <= speed <= curve[-1][0] else 0
        cut_in, rated_speed = unit.setting("cut_in", 3), unit.setting("rated_speed", 12)
        if not cut_in <= speed <= unit.setting("cut_out", 25):
            return 0
        if curve in SPECIFIC_POWERS:
            return min(0.43 * 1.225 / 2 * speed**3 / SPECIFIC_POWERS[curve], 1)
        return min((speed**3 - cut_in**3) / (rated_speed**3 - cut_in**3), 1)

    return _renewable(unit, lambda unit: wind(unit) * (1 - unit.setting("losses")))


def converter(unit):
    part = unit.part
    fuels = part["input"] if isinstance(part["input"], list) else [part["input"]]
    rated_on = part.get("rated_on", next(iter(part["outputs"])))

    def rated_flow(unit):
        if rated_on in part["outputs"]:
            return unit.feeds(rated_on)
        return -sum(unit.feeds(fuel) for fuel in fuels) - _start_fuel(unit)

    amounts = check_rated(unit, rated_flow)
    amounts["operating_cost"] += _part_load_cost(unit, rated_flow(unit))
    burnt = -sum(unit.feeds(fuel) for fuel in fuels) - _start_fuel(unit)
    if "part_load" in part:
        _check_part_load(unit, rated_on, rated_flow(unit), burnt)
    else:
        for bus, efficiency in part["outputs"].items():
            unit.equal(f"output to {bus}", unit.feeds(bus), unit.read(efficiency) * burnt)
    for bus, ratio in part.get("also_draws", {}).items():
        unit.equal(f"draw from {bus}", -unit.feeds(bus), unit.read(ratio) * burnt)

    factors = part.get("emissions", 0)
    is_by_fuel = isinstance(factors, dict) and "column" not in factors
    emitted = sum(-unit.feeds(fuel) * (factors.get(fuel, 0) if is_by_fuel else unit.read(factors)) for fuel in fuels)
    captured = emitted * unit.setting("capture")
    amounts["co2"] += emitted - captured
    amounts["operating_cost"] += captured * unit.setting("capture_cost")
    amounts["chp_heat"] = sum(unit.feeds(bus) for bus in _cogenerated(part))
    return amounts


def heat_pump(unit):
    if "cop" in unit.part:
        cop = unit.setting("cop")
    else:
        supply, most = unit.setting("supply_temperature", 55), unit.setting("max_cop", 7)
        lift = supply - unit.setting("temperature")
        cop = min(max(unit.setting("carnot_share", 0.45) * (supply + 273.15) / lift, 1), most)
    unit.equal("heat", output(unit), cop * unit.takes())
    return check_rated(unit, output)


def electric_chiller(unit):
    unit.equal("cooling", output(unit), unit.setting("cop") * unit.takes())
    loads = [part for part in unit.keys["components"].values() if part["type"] == "demand"]
    load = sum(unit.read(part["profile"]) for part in loads if part["bus"] == unit.part["bus"])
    unit.within("capacity", unit.size(), least=unit.setting("extreme_share", 1) * load)
    return check_rated(unit, output)


def waste_heat_boiler(unit):
    fired = unit.takes("fuel") if "fuel" in unit.part else 0
    unit.within("smaller input", min(fired, unit.takes()), least=0)
    unit.equal("heat", output(unit), unit.setting("efficiency", 0.9) * (unit.takes() + fired))
    amounts = check_rated(unit, output)
    amounts["co2"] += unit.setting("emissions") * fired
    return amounts


def extraction_chp(unit):
    electric, heat, loss = power(unit), unit.gives("heat_bus"), unit.setting("power_loss", 0.15)
    if not is_relaxed(unit):
        size = online(unit)
        condensing = unit.setting("condensing_min") * size - unit.setting("min_power_loss", loss) * heat
        backpressure = unit.setting("power_to_heat") * heat + unit.setting("backpressure_offset") * size
        most = unit.setting("availability", 1) * size - loss * heat
        unit.within("power", electric, max(condensing, backpressure), most)
        most_heat = unit.setting("max_heat") * size if "max_heat" in unit.part else math.inf
        unit.within("heat", heat, unit.setting("min_heat") * size, most_heat)
    fuel = (electric + loss * heat) / unit.setting("efficiency", 0.4)
    if "input" in unit.part:
        unit.equal("fuel", unit.takes(), fuel)

    amounts = check_rated(unit, power)
    amounts["co2"] += unit.setting("emissions") * fuel
    amounts["chp_heat"] = heat
    amounts["operating_cost"] += unit.setting("idle_cost") * units_on(unit) + unit.setting("heat_cost") * heat
    products = {"quadratic_cost": electric**2, "heat_quadratic_cost": heat**2, "cross_cost": electric * heat}
    if products.keys() & unit.part.keys():
        amounts["operating_cost"] += sum(unit.setting(key) * product for key, product in products.items())
        most = _largest(unit) / min(unit.setting("power_to_heat"), 1)
        linear = (unit.setting("marginal_cost") + unit.setting("heat_cost")) * most + unit.setting("idle_cost")
        amounts[LEEWAY] += _curve_tolerance(unit) * (linear + sum(map(unit.setting, products)) * most**2)
    return amounts


def cchp(unit):
    is_out = unit.setting("availability", 1) < max(unit.setting("min_load"), 1e-6)
    idling = 0 if is_out else online(unit)

    def along(key):
        return unit.part[key]["slope"] * power(unit) + unit.part[key].get("offset", 0) * idling

    heat, cooling = unit.gives("heat_bus"), unit.gives("cooling_bus")
    if not is_relaxed(unit):
        unit.equal("fuel", unit.takes(), along("fuel"))
        # With a heating COP below 1, direct heat spares both waste heat and the absorption unit.
        direct = min(heat, along("jacket"))
        heating = heat - direct
        passed_on = unit.gives("waste_heat_bus") if "waste_heat_bus" in unit.part else 0
        absorbed = heating / unit.setting("heating_cop", 0.9) + cooling / unit.setting("cooling_cop", 1.2)
        unit.within("waste heat used", direct + absorbed + passed_on, 0, along("exhaust") + along("jacket"))
        unit.within("absorption", heating + cooling, 0, unit.size("absorption"))
    amounts = check_rated(unit, power)
    amounts["co2"] += unit.setting("emissions") * unit.takes()
    amounts["chp_heat"] = heat
    return amounts


def _renewable(unit, weather):
    amounts = check_rated(unit, output, weather)
    amounts["renewable_used"] = output(unit)
    amounts["curtailed"] = unit.setting("availability", 1) * weather(unit) * unit.size() - output(unit)
    return amounts


def _cogenerated(part):
    if "chp_heat" in part:
        return [part["chp_heat"]] if part["chp_heat"] else []
    return [bus for bus in part["outputs"] if "heat" in bus and len(part["outputs"]) > 1]


def _start_fuel(unit):
    if energy := unit.part.get("commitment", {}).get("start_fuel"):
        return energy * starts(unit) / unit.step.hours
    return 0


def _along_the_curve(unit, flow, per_flow):
    """An amount per hour that is `per_flow(point)` for each unit of the rated flow at the points of `part_load`."""
    size = online(unit)
    if size < NOTHING:
        return 0
    points = [(point["load"] * size, point["load"] * size * per_flow(point)) for point in unit.part["part_load"]]
    return interpolate([(0, 0), *points], flow)


def _part_load_cost(unit, flow):
    if "part_load" not in unit.part:
        return 0
    return _along_the_curve(unit, flow, lambda point: point.get("cost", 0))


def _check_part_load(unit, rated_on, flow, burnt):
    def efficiency(point, bus):
        """That of the input is 1."""
        return unit.read((unit.part["outputs"] | point.get("outputs", {})).get(bus, 1))

    unit.equal("input", burnt, _along_the_curve(unit, flow, lambda point: 1 / efficiency(point, rated_on)))
    for bus in unit.part["outputs"]:
        expected = _along_the_curve(unit, flow, lambda point: efficiency(point, bus) / efficiency(point, rated_on))
        unit.equal(f"output to {bus}", unit.feeds(bus), expected)


def _curve_tolerance(unit):
    return unit.keys.get("solver", {}).get("curve_tolerance", 1e-3)


def _largest(unit):
    """The range that a quadratic cost is cut into pieces over."""
    capacity = unit.part["capacity"]
    if not isinstance(capacity, dict):
        return capacity
    return max(capacity["max"]) if isinstance(capacity["max"], list) else capacity["max"]


PLANT = (generator, pv, solar_thermal, wind_turbine, converter, heat_pump, electric_chiller, waste_heat_boiler)
PLANT += (extraction_chp, cchp)
