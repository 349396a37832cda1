"""Linear programs written out by hand, for expected values. It imports nothing of Hubplan."""

import math

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp


class Sum:
    """Factors by the number of a variable, and a constant under None."""

    def __init__(self, factors):
        self.factors = factors

    def __add__(self, other):
        factors = dict(self.factors)
        for key, factor in as_sum(other).factors.items():
            factors[key] = factors.get(key, 0) + factor
        return Sum(factors)

    def __mul__(self, number):
        return Sum({key: factor * number for key, factor in self.factors.items()})

    def __truediv__(self, number):
        return self * (1 / number)

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def as_sum(value):
    return value if isinstance(value, Sum) else Sum({None: value})


class Program:
    def __init__(self):
        self._variables, self._rows = [], []

    def variable(self, least=0.0, most=math.inf, *, whole=False):
        self._variables.append((least, most, whole))
        return Sum({len(self._variables) - 1: 1.0})

    def up_to(self, most):
        """A variable from 0 up to a number or a sum."""
        variable = self.variable()
        self.at_most(variable, most)
        return variable

    def at_most(self, small, large):
        self._rows.append((as_sum(small) - large, -math.inf))

    def equal(self, left, right):
        self._rows.append((as_sum(left) - right, 0.0))

    def least(self, objective):
        """None where there is no solution."""
        sums = [as_sum(objective), *(row for row, _ in self._rows)]
        entries = [
            (factor, at, key) for at, row in enumerate(sums) for key, factor in row.factors.items() if key is not None
        ]
        factors, rows, columns = zip(*entries, strict=True)
        matrix = sp.csr_array((factors, (rows, columns)), (len(sums), len(self._variables)))
        constants = np.array([row.factors.get(None, 0.0) for row in sums])
        lower = [
            -math.inf if least else -constant for (_, least), constant in zip(self._rows, constants[1:], strict=True)
        ]
        least, most, whole = zip(*self._variables, strict=True)
        found = milp(
            matrix[[0]].toarray()[0],
            constraints=LinearConstraint(matrix[1:], lower, -constants[1:]),
            bounds=Bounds(least, most),
            integrality=whole,
            options={"mip_rel_gap": 1e-10},
        )
        assert found.status in (0, 2), found.message
        return None if found.status else found.fun + constants[0]
