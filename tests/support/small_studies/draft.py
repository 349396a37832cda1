"""A study while it is drawn: what is settled so far, and the pieces that all equipment is made of."""

from dataclasses import dataclass, field

from small_studies.axes import Axis
from small_studies.dice import Dice

MAINS = "mains"  # the bus of the demand `site` and the market `grid`, which every study has
MEAN_LOAD = 6
GRID_EMISSIONS = 0.5
OPTIONAL = 0.15  # the chance of most keys
SIDE_PRICES = {"gas": 20, "oil": 22, "waste": 8, "steam": 15, "heat": 60, "dear heat": 130, "cold": 45, "remote": 70}


@dataclass
class Draft:
    dice: Dice
    axis: Axis
    keys: dict  # of the study
    stages: list[str]
    operations: int  # stages times scenarios
    has_memory: bool  # steps may be linked, as by ramps or a store's start
    components: dict = field(default_factory=dict)
    buses: list = field(default_factory=lambda: [MAINS])
    usual_sizes: dict = field(default_factory=dict)  # of each capacity that is decided
    must_build: bool = False  # so a budget could leave no plan

    @property
    def reducer(self):
        return self.keys.get("reducer", {}).get("type")

    @property
    def has_even_steps(self):
        return self.axis.is_even and self.reducer != "segments"

    @property
    def may_switch(self):
        """Whole numbers in each step are quick to prove only on few steps."""
        return self.has_memory and len(self.axis.times) * self.operations <= 30

    def optional(self, **keys):
        return self.dice.some(OPTIONAL, **keys)

    def staged(self, most):
        """That number, or for each stage one a little below it."""
        if self.stages and self.dice.chance(0.3):
            return [most * self.dice.between(0.8, 1) for _ in self.stages]
        return most

    def series(self, most):
        """The same, or a column that stays a little below it."""
        if self.dice.chance(0.25):
            return {"column": "share", "scale": 0.2 * most, "plus": 0.8 * most}
        return self.staged(most)

    def about(self, usual):
        return self.series(self.dice.between(0.6 * usual, 1.4 * usual))

    def source(self, bus):
        """A further bus, on which any amount can be bought."""
        price = SIDE_PRICES[bus]
        self.market(bus).setdefault("buy_price", {"column": "side price", "scale": price, "plus": price / 4})
        return bus

    def outlet(self, bus):
        """A further bus, on which any amount can be sold. That takes one component less than a load and its supply."""
        self.market(bus).setdefault("sell_price", {"column": "side price", "scale": SIDE_PRICES[bus]})
        return bus

    def market(self, bus):
        if bus not in self.buses:
            self.buses.append(bus)
        return self.components.setdefault(f"{bus} market", {"type": "market", "bus": bus})

    def capacity(self, name, usual, worth, *, needed=False, in_units=True):
        """A number or a capacity to be decided. `worth` is about what a unit of it saves in an hour.

        One that is `needed` can reach `usual` in every stage.
        """
        dice = self.dice
        if dice.chance(0.2):
            return usual * dice.between(0.6, 1)
        self.usual_sizes[name] = usual
        self.must_build |= needed
        yearly = worth * self.axis.hours * dice.between(0.1, 1)
        most = self.staged(usual * dice.pick(1.3, 1.3, 2.5))
        keys = {"max": sorted(most) if isinstance(most, list) else most}  # it may not fall
        keys |= dice.some(0.35, fixed_cost=self.staged(yearly * dice.between(0.05, 0.4)))
        if dice.chance(0.93):
            keys |= self._building_costs(usual, yearly)
        else:  # it grows for free, but not for nothing, or any size would do
            keys["fixed_cost"] = self.staged(yearly)
        if in_units and dice.chance(0.15):
            keys["unit_size"] = usual / 2
        elif "capex_curve" not in keys and dice.chance(0.1):
            keys["options"] = [usual / 3, usual]
        if dice.chance(0.4):
            keys |= self._existing_plant(usual, yearly)
        elif self.stages and dice.chance(0.25):
            keys |= {"retire_cost": yearly * dice.between(0, 0.3), "fixed_cost": self.staged(yearly / 2)}
        if self.stages and not needed and dice.chance(0.2):
            keys["build_stages"] = dice.sample(self.stages, dice.whole(1, len(self.stages)))
        elif dice.chance(0.1):
            keys["min"] = self.staged(usual / 3)
            self.must_build = True
        return keys

    def _building_costs(self, usual, yearly):
        dice = self.dice
        lifetime = dice.pick(2, 2.5, 4, 5, 7.3, 10, 20, 30)
        capex = yearly * min(lifetime, 12) * 0.7
        keys = {"lifetime": lifetime} | dice.some(0.2, grant=dice.between(0.1, 0.5))
        keys |= dice.some(0.07, discount_rate=dice.pick(0, 0.1))
        keys |= dice.some(0.1, build_cost=self.staged(0.2 * usual * capex))
        if dice.chance(0.12):
            first_piece = capex * usual / 2
            second_piece = 1.5 * usual * capex * dice.pick(0.5, 1.5)
            return keys | {"capex_curve": [[usual / 2, first_piece], [2 * usual, first_piece + second_piece]]}
        return keys | {"capex": self.staged(capex)}

    def _existing_plant(self, usual, yearly):
        dice, keys = self.dice, {"existing": usual / 2}
        if dice.chance(0.6):  # dear to keep, so that closing often pays
            keys["retire_cost"] = yearly * dice.between(0, 2)
            keys["fixed_cost"] = self.staged(yearly * dice.between(0.5, 4))
        if len(self.stages) > 1 and dice.chance(0.4):
            keys["existing_stages"] = self.stages[: dice.whole(1, len(self.stages) - 1)]
        return keys
