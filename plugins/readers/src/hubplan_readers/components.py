"""A table of components, one a row, with a column for each key."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from hubplan import Fault, StudyError, decode_text, installed_plugins, listing, parse_value
from hubplan_readers import workbooks
from hubplan_readers.delimited import split
from hubplan_readers.formats import damage_refused, read_content
from hubplan_readers.layout import SAMPLE_ROWS, SUMMARY, is_unit
from hubplan_readers.sheet import Rows
from hubplan_readers.spelling import (
    ERROR,
    NO_KEY_FOR_MARK,
    REMARKS,
    as_name,
    is_ambiguous,
    read_number,
    shown_mark,
    tidy,
)

KeyOf = Callable[[str, str], tuple[tuple[str, ...], type]]

MAX_BYTES = 16 * 2**20
_YAML = re.compile(r"""[\[{].*[\]}]|'.*'|".*"|column: .*|\S+: [\d.]+|null|~""")
_FLAGS = dict.fromkeys(("true", "yes", "wahr", "ja", "vrai", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "falsch", "nein", "faux", "0"), False)
_ENDLESS = {".inf": math.inf, "inf": math.inf, "∞": math.inf, "-.inf": -math.inf, "-inf": -math.inf}


class Cell(NamedTuple):
    title: str
    text: str
    key: tuple[str, ...]
    takes: type


def read_components(
    file: Path, key_of: KeyOf, buses: Sequence[str], faults: list[Fault], notes: list[Fault]
) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """The names of the study's `buses` help to tell the file's code page."""
    name, equipment = str(file), installed_plugins()["equipment"]
    rows, separator = _open(file, buses, notes)
    named = []
    for line, texts in _records(name, rows, separator, faults, notes):
        component, kind = texts.pop("name"), texts.get("type", "")
        if kind not in equipment and tidy(kind) in equipment:
            kind = texts["type"] = tidy(kind)
        cells = [Cell(title, text, *key_of(kind, title)) for title, text in texts.items()]
        named.append(
            (line, component, [cell for cell in cells if cell.takes is str or tidy(cell.title) not in REMARKS])
        )

    numbers = {cell.text for _, _, cells in named for cell in cells if cell.takes is not str}
    marks = {mark for text in numbers if (mark := shown_mark([text]))}
    decimal = next(iter(marks)) if len(marks) == 1 else None
    for line, component, cells in named:
        keys: dict[str, Any] = {}
        is_point = not marks and separator in (",", "")
        before = len(faults)
        for cell in cells:
            mark = "." if is_point and "," not in cell.text else decimal
            try:
                _put(keys, cell.key, _value(cell.text, cell.takes, mark))
            except ValueError as error:
                faults.append(Fault(f"{component}.{cell.title} {error}", file=name, line=line))
        if len(faults) == before:
            yield line, component, keys


def _open(file: Path, buses: Sequence[str], notes: list[Fault]) -> tuple[Rows, str]:
    """The rows from the header on, and their separator."""
    name, content = str(file), read_content(file, None, MAX_BYTES)
    if workbooks.is_workbook(content):
        rows, separator = _of_workbook(name, content), ""
        if workbooks.hides_errors(content) and any("" in cells for _, cells in rows):
            message = "is in a binary format, in which a formula that failed reads as an empty cell. Save it as .xlsx."
            notes.append(Fault(message, file=name))
    else:
        text, guess = decode_text(content, name, wanted=buses)
        if guess:
            notes.append(
                Fault(f"is not UTF-8, and was read as {guess}. If names look wrong, save it as UTF-8.", file=name)
            )
        head = "\n".join(text[: 2**16].splitlines()[:SAMPLE_ROWS])
        separator = max(",;\t|", key=lambda mark: len(next(iter(_from_header(split(head, mark))), (0, []))[1]))
        rows = _from_header(split(text, separator, name))
    if not rows:
        raise StudyError(Fault("has no header with the column name. Add one.", file=name, line=1))
    return rows, separator


def _from_header(rows: Rows) -> Rows:
    heads = [at for at, (_, cells) in enumerate(rows[:SAMPLE_ROWS]) if "name" in map(_title, cells)]
    with_type = [at for at in heads if "type" in map(_title, rows[at][1])]
    return rows[(with_type or heads)[0] :] if heads else []


def _title(cell: str) -> str:
    title = _cleaned(cell)
    return tidy(title).lstrip("# ") if tidy(title).lstrip("# ") in ("name", "type") else title


def _cleaned(cell: str) -> str:
    """As the study's own file is, so that names agree."""
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()


def _of_workbook(name: str, content: bytes) -> Rows:
    with damage_refused(name):
        sheets = workbooks.read_sheets(content)
    usable = {title: table for title, rows in sheets.items() if (table := _from_header(rows))}
    if len(usable) > 1:
        raise StudyError(Fault(f"has components on the sheets {listing(usable)}. Give each a file.", file=name))
    return next(iter(usable.values()), [])


def _records(
    name: str, rows: Rows, separator: str, faults: list[Fault], notes: list[Fault]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each component's line, and those of its cells that are not empty."""
    header = list(map(_title, rows[0][1]))
    if repeated := sorted(
        {title for title in header if title and header.count(title) > 1 and tidy(title) not in REMARKS}
    ):
        raise StudyError(Fault(f"has the column {listing(repeated)} twice. Keep one.", file=name, line=rows[0][0]))
    skipped = []
    for line, cells in rows[1:]:
        texts = {title: text for title, cell in zip(header, cells, strict=False) if title and (text := _cleaned(cell))}
        if not texts:
            continue
        if cells == rows[0][1] or ("type" not in texts and _is_note(texts)):
            skipped.append(line)
        elif ERROR.fullmatch(texts.get("name", "")):
            faults.append(Fault(f"name {_failed(texts['name'])}", file=name, line=line))
        elif "name" not in texts or any(map(str.strip, cells[len(header) :])):
            message = f"row {texts.get('name', '')} needs a name, and no more cells than the header. Mend it."
            faults.append(Fault(message, file=name, line=line))
        elif any(_swallows_rows(title, text, separator, len(header)) for title, text in texts.items()):
            faults.append(Fault("has a cell of several lines. Check its quotes.", file=name, line=line))
        else:
            yield line, texts | {"name": as_name(texts["name"])}
    if skipped:
        notes.append(Fault(f"has notes or units that were skipped, on lines {listing(skipped, 6)}.", file=name))


def _swallows_rows(title: str, text: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines is more likely the work of a stray quote. A remark may have several."""
    if "\n" not in text or _YAML.fullmatch(" ".join(text.split())):
        return False
    return tidy(title) not in REMARKS or bool(
        separator and any(line.count(separator) >= width - 1 for line in text.split("\n")[1:])
    )


def _failed(error: str) -> str:
    if error == workbooks.NOT_CALCULATED:
        return "is a formula without a value. Open the workbook, and save it again."
    return f"is {error}, which is a spreadsheet's error. Mend its formula."


def _is_note(texts: dict[str, str]) -> bool:
    """Whether a row without a type is a remark, a total, or the row of units."""
    first = next(iter(texts.values()))
    if all(tidy(title) in REMARKS for title in texts):
        return True
    is_remark = len(texts) == 1 and (" " in first or first.startswith("#"))
    return is_remark or bool(SUMMARY.match(tidy(first))) or all(text == "-" or is_unit(text) for text in texts.values())


@lru_cache(maxsize=4096)
def _value(text: str, takes: type, decimal: str | None) -> Any:
    """A cell as the study would hold it. `takes` is `str` for a key that only takes a name, and `bool` for a flag."""
    if ERROR.fullmatch(text):
        raise ValueError(_failed(text))
    if _YAML.fullmatch(text) and (takes is not str or text[0] in "'\"" or text == "null"):
        with suppress(StudyError):  # what is no YAML is a name
            return parse_value(text)
    if takes is str:
        return as_name(text)
    if takes is bool or tidy(text) in ("true", "false"):
        return _FLAGS.get(tidy(text), text)
    if re.fullmatch(r"-?[0-9]+(_[0-9]+)*", text):
        return int(text)
    if decimal is None and is_ambiguous(text):
        raise ValueError(f"is {text}, whose mark may be for decimals or thousands. {NO_KEY_FOR_MARK}")
    number = read_number(text, decimal or shown_mark([text]) or ".")
    return number if math.isfinite(number) else _ENDLESS.get(tidy(text), text)


def _put(keys: dict[str, Any], key: tuple[str, ...], value: Any) -> None:
    for part in key[:-1]:
        keys = keys.setdefault(part, {})
        if not isinstance(keys, dict):
            raise ValueError(f"lies within {part}, which has a value too. Empty one.")
    if key[-1] in keys:
        raise ValueError("is given by another column too. Empty one.")
    keys[key[-1]] = deepcopy(value) if isinstance(value, dict | list) else value
