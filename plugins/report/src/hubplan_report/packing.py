"""The page's data as one script, in which the long series take little room."""

import base64
import json
import zlib
from typing import Any

import numpy as np

_DIGITS = 5  # that are kept of a series' typical value
_LARGEST = 2**29  # of a whole number, so that a difference of two fits into 32 bits with its sign


def as_script(data: dict[str, Any]) -> str:
    """JSON that cannot end its script tag. Each array stands in it once, compressed. Those of 32 bits are rounded."""
    places: dict[bytes, int] = {}
    arrays: list[dict[str, Any]] = []

    def referred(array: Any) -> Any:
        if not isinstance(array, np.ndarray):
            return array.item()
        at = places.setdefault(array.dtype.char.encode() + array.tobytes(), len(arrays))
        if at == len(arrays):
            arrays.append(_rounded(array) if array.dtype == np.float32 else _exact(array.astype(float)))
        return {"$array": at}

    page = json.dumps(data, default=referred, separators=(",", ":"), ensure_ascii=False)
    return f'{{"arrays":{json.dumps(arrays)},"page":{page}}}'.replace("<", "\\u003c")


def _exact(values: np.ndarray) -> dict[str, Any]:
    return {"changes": _compressed(np.diff(values, prepend=0).astype("<f8"))}


def _rounded(values: np.ndarray) -> dict[str, Any]:
    """As whole numbers of `10 ** -decimals`. Each change is doubled, and made odd where it is a fall."""
    gaps, values = np.flatnonzero(np.isnan(values)).tolist(), np.nan_to_num(values.astype(float))
    sizes = np.abs(values)
    largest = sizes.max() or 1.0
    typical = np.median(sizes[sizes > 1e-6 * largest]) if sizes.any() else 1.0
    decimals = int(min(_DIGITS - 1 - np.floor(np.log10(typical)), np.floor(np.log10(_LARGEST / largest)), 12))
    changes = np.diff(np.round(values * 10.0**decimals).astype(np.int64), prepend=0)
    return {
        "decimals": decimals,
        "gaps": gaps,
        "changes": _compressed(np.where(changes < 0, -2 * changes - 1, 2 * changes).astype("<u4")),
    }


def _compressed(values: np.ndarray) -> str:
    """All first bytes come first, then all second ones, and so on. The higher ones are then nearly all alike."""
    planes = values.view(np.uint8).reshape(len(values), -1).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
