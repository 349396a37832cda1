"""Tax and loans, as the study states them."""

import math
from typing import Literal

import numpy as np
from attrs import frozen

from hubplan.study.capacity import Capacity
from hubplan.study.discounting import annuity, worth, worth_of_years
from hubplan.study.fields import setting

# The US schedules for property of five and of seven years, under the half-year convention.
_SCHEDULES = {
    "macrs5": (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}
_LONGEST_SCHEDULE = 20_000  # years; the last of them takes all that is left


@frozen(kw_only=True)
class Loan:
    """A loan on each outlay. It changes neither the plan nor its `npv`, only the owner's own figures."""

    share: float = setting(min=0, max=1, unit="share", doc="The share of the outlay that is borrowed.")
    rate: float = setting(min=0, max=1, unit="share", doc="The yearly interest, in money of the day.")
    years: int = setting(min=1, max=1000, unit="years", doc="It is repaid in so many equal sums, one a year.")

    def schedule(self, most_years: int) -> tuple[np.ndarray, np.ndarray]:
        """Of 1 that is borrowed: what is paid at the end of each year, and the interest in that.

        What is still owed after `most_years` is repaid then.
        """
        payment, years = annuity(self.rate, self.years), min(self.years, most_years)
        owed = np.array([payment * worth_of_years(self.rate, self.years - done) for done in range(years + 1)])
        paid = np.full(years, payment)
        paid[-1] += owed[-1]
        return paid, self.rate * owed[:-1]


@frozen(kw_only=True)
class Finance:
    """Tax, a loan, and how the cash flows end."""

    residual: Literal["annuity", "straight_line", "none"] = setting(
        "annuity",
        doc="What a life that is left is worth: its remaining annuities, its share of the outlay, or nothing.",
    )
    tax_rate: float = setting(
        0.0, min=0, max=0.99, unit="share", doc="On profit. `cost`, its two parts, `saving` and `npv` are after it."
    )
    inflation: float = setting(
        0.0, min=0, max=1, unit="share", doc="Shrinks depreciation and a loan's payments, which are fixed in money."
    )
    credit_cuts_basis: float = setting(
        0.5, min=0, max=1, unit="share", doc="The share of a `tax_credit` that is taken off what is depreciated."
    )
    loan: Loan | None = setting(None, doc="Default: the owner pays the whole outlay.")

    def in_real_terms(self, amounts: np.ndarray) -> np.ndarray:
        """Amounts that are fixed in money, at the end of each year from the first on, in the money of the start."""
        return amounts * worth(self.inflation, 1 + np.arange(len(amounts)))

    def reliefs(self, size: Capacity) -> dict[str, np.ndarray]:
        """What a purchase of 1 brings back at the end of each year after it, by the kind of payment."""
        reliefs = {}
        if self.tax_rate:
            basis = 1 - self.credit_cuts_basis * size.tax_credit
            reliefs["depreciation"] = self.tax_rate * basis * self.in_real_terms(_written_off(size))
        if size.tax_credit:
            reliefs["tax_credit"] = np.array([size.tax_credit])
        return reliefs

    def worth_of_reliefs(self, size: Capacity, study_rate: float) -> dict[str, float]:
        """The same at the moment of the purchase, discounted at the rate of its annuity."""
        return {
            kind: float(amounts @ worth(size.rate(study_rate), 1 + np.arange(len(amounts))))
            for kind, amounts in self.reliefs(size).items()
        }

    def net_price(self, size: Capacity, study_rate: float) -> float:
        """What a purchase of 1 costs, less the worth of all that it brings back."""
        return 1 - sum(self.worth_of_reliefs(size, study_rate).values())


def _written_off(size: Capacity) -> np.ndarray:
    """The share that is depreciated in each year."""
    if isinstance(size.depreciation, str):
        return np.array(_SCHEDULES[size.depreciation])
    if isinstance(size.depreciation, tuple):
        return np.array(size.depreciation, float)
    years = size.depreciation or size.lifetime or 1
    return np.diff(np.arange(min(math.ceil(years), _LONGEST_SCHEDULE)) / years, append=1)
