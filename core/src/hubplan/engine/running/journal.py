"""The journal: one line of JSON for each finished solve. A run that is repeated reads its answers here.

Each record names the program that was solved. One for another program, or for none, is not used.
"""

import base64
import hashlib
import json
import tempfile
import weakref
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cattrs
import numpy as np
from attrs import asdict

from hubplan.engine.solving.instance import Instance
from hubplan.messages.errors import Fault, HubplanError, StudyError
from hubplan.model.invoices import BillLine
from hubplan.solving.plan import Goal, Plan, Shortfall
from hubplan.study.register import Lots

FORMAT = 1
_PLAIN = ("status", "design", "metrics", "bound", "gap", "gradient", "scenarios", "method", "yearly", "shadow_prices")
_ARRAYS = ("values", "bus_prices", "nearest")
_LATER_FIELDS = (
    "added",
    "as_planned",
    "baseline",
    "rolling",
)  # of a goal; at their defaults, its key is as in earlier releases


def job_key(instance: Instance, goal: Goal) -> int:
    """What identifies a solve. Where it starts from does not."""
    asked = (
        goal.order,
        sorted(goal.bounds.items()),
        goal.design,
        sorted(goal.enough.items()),
        goal.gradient,
        goal.dispatch,
        goal.explained,
        sorted(goal.prices.items()),
        *((name, value) for name in _LATER_FIELDS if (value := getattr(goal, name))),
    )
    return int.from_bytes(
        hashlib.blake2b(f"{instance.key}{json.dumps(asked, default=float)}".encode(), digest_size=12).digest()
    )


class Journal:
    """Only each record's place is held in memory. Without a path, the records go to a temporary file."""

    def __init__(self, path: Path | None) -> None:
        self._file = path.open("a+b", buffering=0) if path else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)
        self._places: dict[int, int] = {}
        self._end = 0
        self.unverifiable = self.outdated = 0  # records that name no program, and those asked for that name another
        with path.open("rb") if path else tempfile.TemporaryFile() as lines:
            for line in lines:
                if not line.endswith(b"\n"):  # torn by a crash or a full disk
                    break
                with suppress(ValueError, KeyError, TypeError):  # a damaged record is solved again
                    record = json.loads(line)
                    if record.get("format", FORMAT) > FORMAT:
                        raise StudyError(Fault("was written by a later Hubplan. Upgrade to resume it.", file=str(path)))
                    if "program" in record:
                        self._places[int(record["key"], 16)] = self._end << 32 | len(line)
                    elif "key" in record:
                        self.unverifiable += 1
                self._end += len(line)
        self._file.truncate(self._end)
        if not self._end:
            self._append({"format": FORMAT})

    def _append(self, record: dict[str, Any]) -> int:
        line = json.dumps(record, separators=(",", ":")).encode() + b"\n"
        try:
            self._file.seek(self._end)
            if self._file.write(line) != len(line):
                raise OSError("the disk is full")
        except OSError as error:
            raise HubplanError(
                f"The journal cannot be written ({error}). Free some space, then run the same command to continue."
            ) from None
        place, self._end = self._end << 32 | len(line), self._end + len(line)
        return place

    def add(self, key: int, program: str, plan: Plan) -> None:
        record: dict[str, Any] = {"key": f"{key:x}", "program": program}
        record |= {name: value for name in _PLAIN if (value := getattr(plan, name)) is not None}
        record |= {"warnings": plan.warnings, "shortfalls": list(map(asdict, plan.shortfalls))}
        if plan.lots:
            record["lots"] = [part.tolist() for part in plan.lots]
        if plan.bills is not None:
            record["bills"] = plan.bills
        if plan.breaks:
            record["breaks"] = plan.breaks
        record |= {name: _packed(array) for name in _ARRAYS if (array := getattr(plan, name)) is not None}
        self._places[key] = self._append(record)

    def find(self, key: int, goal: Goal, program: Callable[[], str]) -> Plan | None:
        if key not in self._places:
            return None
        start, length = divmod(self._places[key], 1 << 32)
        self._file.seek(start)
        record = json.loads(self._file.read(length))
        if record["program"] != program():
            self.outdated += 1
            return None
        if any("rule" not in shortfall for shortfall in record["shortfalls"]):
            return None  # earlier releases had a shortfall's rule and steps only in words, so it is solved again
        if "yearly" in record and "bills" not in record:
            return None  # and they had no bills
        return Plan(
            goal=goal,
            warnings=tuple(record["warnings"]),
            shortfalls=tuple(cattrs.structure(item, Shortfall) for item in record["shortfalls"]),
            lots=Lots(*map(np.array, record["lots"])) if "lots" in record else None,
            bills=tuple(map(BillLine._make, record["bills"])) if "bills" in record else None,
            breaks=tuple(record.get("breaks", ())),
            **{name: _unpacked(record[name]) for name in _ARRAYS if name in record},
            **{name: record[name] for name in _PLAIN if name in record},
        )


def _packed(array: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(array.astype("<f8").tobytes(), 1)).decode()


def _unpacked(text: str) -> Any:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8")
