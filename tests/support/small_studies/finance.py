"""Draws tax, a loan, and what each capacity says of its purchases and its ageing."""

from replay.lots import decided_capacities


def add_finance(dice, keys, must_build):
    """`must_build` says that some capacity is needed, and so may lose only little."""
    finance = dice.some(0.4, tax_rate=dice.between(0.1, 0.45))
    finance |= dice.some(0.3, inflation=dice.between(0.01, 0.06), credit_cuts_basis=dice.pick(0, 1))
    loan = {"share": dice.pick(0.4, 0.8, 1), "rate": dice.pick(0, 0.03, 0.09), "years": dice.whole(1, 15)}
    if finance := keys.get("finance", {}) | finance | dice.some(0.2, loan=loan):
        keys["finance"] = finance
    keys |= dice.some(0.05, break_even=dice.pick(True, False))
    for setting in decided_capacities(keys).values():
        if "lifetime" in setting:
            lost_in_its_life = dice.between(0.02, 0.06 if must_build else 0.6)
            setting |= dice.some(
                0.25,
                depreciation=dice.pick(3, 4.5, 40, "macrs5", "macrs7", [0.6, 0, 0.3]),
                tax_credit=dice.between(0.1, 0.4),
                replacement=dice.pick(0, 0.6, 0.6, 1.3),
                degradation=round(lost_in_its_life / setting["lifetime"], 5),
            )
