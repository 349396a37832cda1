"""Parquet and netCDF, which store numbers and times as such."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from hubplan import DataFile
from hubplan_readers.sheet import Sheet, from_frame
from hubplan_readers.stated_units import as_unit
from hubplan_readers.title_units import unit_text_in
from hubplan_readers.zones import fixed_zone, offset_of

MAX_CELLS = 100_000_000
_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"
_ZONE_OF_EPOCH = re.compile(r"since .*(?::\d\d(?:\.\d+)? ?| )(z|utc|gmt|[+-]\d\d?(?::?\d\d)?)\s*$", re.IGNORECASE)


def within(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(f"it unpacks to {size:,} cells or bytes, beyond the limit of {limit:,}")


@contextmanager
def _offsets_allowed() -> Iterator[None]:
    """Otherwise polars panics at a zone such as +05:30."""
    is_set = _ANY_ZONE in os.environ
    os.environ.setdefault(_ANY_ZONE, "1")
    try:
        yield
    finally:
        if not is_set:
            os.environ.pop(_ANY_ZONE, None)


def from_parquet(name: str, content: bytes) -> Sheet:
    import polars as pl

    frame = {}
    try:
        with _offsets_allowed():
            table = pl.scan_parquet(content)
            within(table.select(pl.len()).collect().item() * len(table.collect_schema()), MAX_CELLS)
            for column in table.collect():
                zone = column.dtype.time_zone if isinstance(column.dtype, pl.Datetime) else None
                values = pd.Series(list(column.to_numpy()) if column.dtype.is_nested() else column.to_numpy())
                frame[column.name] = values.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else values
    except pl.exceptions.PanicException as panic:  # which is no Exception
        raise ValueError(panic) from None
    return from_frame(name, pd.DataFrame(frame))


def from_netcdf(name: str, content: bytes, entry: DataFile | None) -> Sheet:
    import netCDF4
    import xarray as xr

    with xr.open_dataset(xr.backends.NetCDF4DataStore(netCDF4.Dataset("data", memory=content))) as data:
        times = [str(key) for key, values in data.variables.items() if values.dtype.kind == "M" and values.ndim == 1]
        bounds = {key: data[key].attrs["bounds"] for key in times if data[key].attrs.get("bounds") in data.variables}
        kept = [key for key in data.data_vars if data[key].ndim and not str(key).endswith(("_bnds", "_bounds"))]
        series = data[[key for key in kept if key not in bounds.values()]]
        within(int(np.prod(list(series.sizes.values()), dtype=float)) * len(series), MAX_CELLS)
        if entry is None or entry.labels is None:  # the bounds say where each step starts
            series = series.assign_coords(
                {key: (data[key].dims, data[of].to_numpy().min(axis=1)) for key, of in bounds.items()}
            )
        frame = series.to_dataframe().reset_index(drop=False)
        for key in frame.columns.intersection(times):
            if zone := _ZONE_OF_EPOCH.search(data[key].encoding.get("units", "")):  # xarray has made them UTC
                frame[key] = frame[key].dt.tz_localize("UTC").dt.tz_convert(fixed_zone(offset_of(zone[1], None) or 0))
        sheet = from_frame(name, frame)
        sheet.units = {
            at: _unit_of(data[title].attrs) for at, title in enumerate(frame.columns) if title in data.variables
        }
        facts = [fact for owner in (data, *(data[key] for key in times)) for fact in owner.attrs.items()]
        sheet.below = [(0, [key, str(text)]) for key, text in facts if key != "history"]
        return sheet


def _unit_of(attributes: dict[Any, Any]) -> str:
    stated = next((str(text) for key, text in attributes.items() if str(key).lower() in ("units", "unit")), "")
    return as_unit(stated) or unit_text_in(str(attributes.get("long_name", "")))
