"""Random choices that follow from a seed alone."""

import random


class Dice:
    def __init__(self, seed):
        self._random = random.Random(seed)

    def between(self, low, high):
        """It has five digits, so that a failing study is easy to read and two options still never tie."""
        return float(f"{self._random.uniform(low, high):.5g}")

    def whole(self, low, high):
        return self._random.randint(low, high)

    def chance(self, share):
        return self._random.random() < share

    def pick(self, *choices):
        return self._random.choice(choices)

    def weighted(self, weights):
        return self._random.choices(list(weights), list(weights.values()))[0]

    def sample(self, choices, count):
        return self._random.sample(list(choices), count)

    def some(self, share, /, **keys):
        """Each of the keys with that chance."""
        return {key: value for key, value in keys.items() if self.chance(share)}
