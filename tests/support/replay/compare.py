"""The comparisons of the replay. Each says what it compared when it fails."""

TOLERANCE = 1e-6


class Mismatch(AssertionError):
    """The stored result is not what the study's keys and data imply."""


def require(holds, what):
    if not holds:
        raise Mismatch(what)


def allowance(bound, scale=10.0):
    """A solver's noise grows with the numbers that were summed. `scale` is their size, where `bound` hides it."""
    return TOLERANCE * max(abs(bound), scale)


def equal(what, stored, expected, scale=10.0, leeway=0.0):
    require(stored is not None, f"{what} is missing, but should be {expected}")
    require(abs(stored - expected) <= allowance(expected, scale) + leeway, f"{what} is {stored}, not {expected}")


def at_most(what, stored, most, scale=10.0):
    require(stored <= most + allowance(most, scale), f"{what} is {stored}, which is above {most}")


def at_least(what, stored, least, scale=10.0):
    require(stored >= least - allowance(least, scale), f"{what} is {stored}, which is below {least}")


def within(what, stored, least, most, scale=10.0):
    at_least(what, stored, least, scale)
    at_most(what, stored, most, scale)
