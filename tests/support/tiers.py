"""Keeping the usual run of the tests short."""

import pytest


def long_after(count, cases):
    """The cases of one parameter. All after the first `count` are marked `long`."""
    return [case if at < count else pytest.param(case, marks=pytest.mark.long) for at, case in enumerate(cases)]
