"""What a file says of its values, and is not applied to them: flags of quality, and multipliers."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from hubplan import listing
from hubplan_readers.long_tables import Series, holds_numbers
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import MISSING, is_number, read_number, shown_mark, tidy
from hubplan_readers.titles import words_of

_FLAG_TITLE = re.compile(r"stat(us|ut|o)|qualit|kwaliteit|calidad|flag|estimat|valid|read(ing)? type|状态")
_SOUND = re.compile(
    r"\W*(ok(ay)?|a|w|g|r|actual|real|valid(ated)?|good|normal|measured|metered|final|wahr(er wert)?|gemessen|gültig"
    r"|uitgelezen|gevalideerd|mesuré|réel|正常|no?|false)?\W*"
)
_DOUBTFUL = re.compile(
    r"^[esf]\d*$|estim|substit|ersatz|gesch|invalid|ungültig|bad|fault|error|fehl|missing|interpol|mixed"
)
_MULTIPLIER = re.compile(
    r"multipl\w+|\b(scal(e|ing)|meter|conversion) (factor|constant)|^(scale|factor|faktor)$|\b[cpv]t ratio"
    r"|wandler(faktor|konstante)|倍率|乗率"
)
_IN_THOUSANDS = re.compile(r"\b(in|en) (thousands|millions|tausend|tsd|milliers|1[,. ]?000)\b(?! ?(of )?[kmg]?wh?\b)")


def note_flags(sheet: Sheet, series: Mapping[str, Series]) -> None:
    """Values that are marked as estimated, or as anything but sound."""
    titles = words_of(sheet)
    flags = [at for at, title in enumerate(titles) if _FLAG_TITLE.search(title) and sheet.kind(at) == "O"]
    flags = [at for at in flags if not holds_numbers(sheet, at)]
    found: dict[str, list[str]] = {}
    for name, (column, rows, key) in series.items() if flags else ():
        for at in flags if len(flags) == 1 else _flags_after(sheet, column, flags):
            distinct, codes = sheet.coded(at)
            counts = pd.Series(distinct[codes[rows]]).value_counts()
            usual = counts.index[0]
            odd = [
                cell for cell in counts.index if _is_doubtful(tidy(cell), is_usual=cell == usual) and cell not in key
            ]
            if odd:
                lines = pd.unique(sheet.lines[rows[np.isin(distinct, odd)[codes[rows]]]])
                marks = listing((f"{counts[cell]} as {cell.strip()}" for cell in odd), 4)
                found.setdefault(f"{marks} (lines {listing(lines, 5)})", []).append(name)
    for marks, names in found.items():
        sheet.notes.append(f"marks values of {listing(names, 4)}: {marks}. They were used as they stand.")


def _flags_after(sheet: Sheet, column: int, flags: list[int]) -> list[int]:
    following = next((at for at in range(column + 1, len(sheet.header)) if holds_numbers(sheet, at)), len(sheet.header))
    return [at for at in flags if column < at < following]


def _is_doubtful(flag: str, *, is_usual: bool) -> bool:
    """What most rows have is taken to mean that all is well, unless it is known not to."""
    if flag in MISSING or _SOUND.fullmatch(flag):
        return False
    return not is_usual or bool(_DOUBTFUL.search(flag))


def note_multipliers(sheet: Sheet, series: Mapping[str, Series]) -> None:
    """Whether the values include such a factor differs from utility to utility."""
    used = {place.column for place in series.values()}
    columns = [(title, cell) for at, title in enumerate(sheet.header) if at not in used for cell in sheet.head(at, 1)]
    stated = [
        f"{label} {text.strip()}"
        for label, text in (*sheet.facts, *columns)
        if _MULTIPLIER.search(tidy(label.replace("_", " "))) and _is_factor(text)
    ]
    lines = (tidy(" ".join(cells)) for _, cells in (*sheet.above, *sheet.below))
    stated += [f"values {found[0]}" for line in lines if (found := _IN_THOUSANDS.search(line))]
    if stated and series:
        sheet.notes.append(
            f"states {listing(dict.fromkeys(stated), 3)}, which was not applied. If its values lack that factor, "
            "give the series a scale that includes it and any change of unit."
        )


def _is_factor(text: str) -> bool:
    if is_number(text):
        return read_number(text, shown_mark([text]) or ".") not in (0, 1)
    return re.fullmatch(r"\s*(x ?\d+|\d+ ?[:/] ?\d+)\s*", text) is not None
