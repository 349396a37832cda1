"""Degradation, as equipment sees it: each size is what works of it, so no equipment needs a line for it.

    working size = steady share x nameplate

That goes for the totals and for the sizes in the settings alike. So a count of whole units stays what it is.
"""

from typing import Any

import pandas as pd
import xarray as xr
from attrs import evolve, fields

from hubplan.model.space import Space
from hubplan.study.capacity import Capacity
from hubplan.study.study import Study


def steady_shares(study: Study, space: Space) -> xr.DataArray:
    """What works of each capacity: the decided ones first, and then the fixed ones."""
    shares = {name: size.steady_share(study.discount_rate) for name, size in space.decided.items()}
    shares |= dict.fromkeys(space.fixed, 1.0)
    return xr.DataArray(list(shares.values()), [pd.Index(list(shares), name="component", dtype=object)])


def working_components(study: Study) -> dict[str, Any]:
    """The study's components, with working sizes in place of the nameplates."""
    return {name: _working(unit, study.discount_rate) for name, unit in study.components.items()}


def _working(unit: Any, rate: float) -> Any:
    settings = {field.alias: getattr(unit, field.name) for field in fields(type(unit)) if field.init}
    sizes = {name: size for name, size in settings.items() if isinstance(size, Capacity) and size.degradation}
    return evolve(unit, **{name: size.working(rate) for name, size in sizes.items()}) if sizes else unit
