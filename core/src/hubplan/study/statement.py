"""One plan's money item by item, so that a reader can add up its cost, its saving and its outlay."""

from collections import defaultdict
from typing import Any

import numpy as np

# By item and by whose it is: an amount in each stage, or in each year.
Items = dict[str, dict[str, np.ndarray]]
_NOISE = 1e-9  # of the largest amount


def summed(items: Items, length: int) -> np.ndarray:
    return sum((amounts for owned in items.values() for amounts in owned.values()), np.zeros(length))


def with_tax(items: Items, tax_rate: float) -> Items:
    """Deductible items, and as one more the tax that they save."""
    tax: dict[str, Any] = defaultdict(float)
    for owned in items.values():
        for owner, amounts in owned.items():
            tax[owner] -= tax_rate * amounts
    return items | {"tax": dict(tax)}


def weighted(items: Items, weights: np.ndarray) -> dict[str, dict[str, float]]:
    """Each entry as one number. Those that are only rounding are left out."""
    sums = {
        item: {owner: float(amounts @ weights) for owner, amounts in owned.items()} for item, owned in items.items()
    }
    least = _NOISE * max((abs(amount) for owned in sums.values() for amount in owned.values()), default=0)
    kept = {
        item: {owner: amount for owner, amount in owned.items() if abs(amount) > least} for item, owned in sums.items()
    }
    return {item: owned for item, owned in kept.items() if owned}
