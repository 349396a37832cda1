"""The grid's tariff beyond its prices."""

from small_studies.dice import Dice
from small_studies.draft import MEAN_LOAD


def own_dice(draft, purpose):
    """They follow from the study's data, and leave all else that a seed draws as it is."""
    return Dice(f"{purpose} {draft.keys['data'][0]['file'].load.iloc[0]}")


def with_tariff(draft, keys, month_hours):
    """Buying in order to sell pays under none of these, since the dispatch would not show it."""
    dice = own_dice(draft, "tariff")
    if (
        dice.chance(0.07)
        and not keys.get("exclusive")
        and "tariffs" not in draft.keys
        and "scenarios" not in draft.keys
    ):
        keys["sell_price"] = {"column": "price", "scale": 6}  # stages scale that column, so something must use it
        replaced = ("buy_price", "standing_charge", "peak_charge", "tiers", "tiers_per")
        return {key: value for key, value in keys.items() if key not in replaced} | {
            "urdb": _record(draft, dice, month_hours)
        }
    if dice.chance(0.3):
        names = dice.sample(["on peak", "facilities"], dice.pick(1, 1, 2))
        keys["demand_charges"] = {name: _demand_charge(draft, dice, month_hours) for name in names}
    has_yearly_tiers = keys.get("tiers_per") == "year"
    if dice.chance(0.12) and not has_yearly_tiers:
        keys["minimum_bill"] = MEAN_LOAD * month_hours * dice.between(40, 130)
    if dice.chance(0.15) and not keys.get("exclusive") and keys["buy_price"]["plus"] == 40:
        is_settled_monthly = "minimum_bill" in keys or ("tiers" in keys and not has_yearly_tiers)
        keys["net_metering"] = "month" if is_settled_monthly else dice.pick("month", "year")
        by_stage = [dice.between(60, 80) for _ in draft.stages]
        keys["buy_price"] = {"column": "up", "scale": 30, "plus": by_stage or 70}
        keys |= {"sell_price": dice.between(5, 15), "sell_limit": {"column": "price", "scale": 8}}
    return keys


def _demand_charge(draft, dice, month_hours):
    axis, usual = draft.axis, 8 * month_hours * dice.between(0.2, 2)
    hours = [half / 2 for half in dice.sample(range(48), 2)]
    keys = {"rate": usual} | dice.some(0.4, hours=hours, weekdays=dice.sample(range(1, 8), 4))
    keys |= dice.some(0.25, minimum=dice.between(4, 10), per="year")
    months = dice.sample(range(1, 13), 7)
    if axis.has_months:
        keys |= dice.some(0.25, months=months)
    if "per" not in keys and axis.has_months:
        keys |= dice.some(0.25, rate=[usual * dice.between(0.6, 1.4) for _ in range(12)])
    if "per" not in keys and dice.chance(0.4):
        by_name = axis.has_months and dice.chance(0.5)
        looks_at = {"months": months[:3]} if by_name else {"previous": dice.pick(1, 3, 11, 14)}
        keys["ratchet"] = {"share": dice.between(0.6, 1)} | looks_at
    if dice.chance(0.3):
        may_fall = draft.operations == 1 and axis.hours <= 8784
        keys["tiers"] = [{"above": dice.between(3, 8), "surcharge": usual * dice.pick(0.5, -0.4 if may_fall else 1)}]
    return keys


def _record(draft, dice, month_hours):
    kw = 1 if draft.keys.get("units", {}).get("power") == "kW" else 1000

    def schedule():
        summer, winter = ([dice.whole(0, 2) for _ in range(4)] for _ in range(2))
        seasons = [summer if draft.axis.has_months and 4 < month < 9 else winter for month in range(12)]
        return [[season[(hour + 1) // 7] for hour in range(24)] for season in seasons]

    record = {"energyratestructure": [[{"rate": dice.between(70, 130) / kw}] for _ in range(3)]}
    record |= {"energyweekdayschedule": schedule(), "energyweekendschedule": schedule()}
    record["flatdemandstructure"] = [[{"rate": 10 * month_hours * dice.between(0.2, 2) / kw}]]
    return record | dice.some(0.4, fixedchargefirstmeter=5 * month_hours, mincharge=100 * MEAN_LOAD * month_hours)
