"""Reading the bytes of a user's file, and turning them into text."""

import codecs
import gzip
import re
import zlib
from collections.abc import Collection
from itertools import islice
from pathlib import Path

from hubplan.messages.errors import Fault, StudyError, suggest

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252",
    "gb18030",
    "cp1250",
    "cp1251",
    "big5",
    "cp932",
    "cp949",
    "cp1253",
    "cp1254",
    "mac_roman",
    "cp850",
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file, unzipped if it is gzipped."""
    try:
        with path.open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            stream = gzip.GzipFile(fileobj=file) if zipped else file
            pieces = iter(lambda: stream.read(2**20), b"")  # one read would reserve the whole limit
            content = b"".join(islice(pieces, (limit >> 20) + 1))
    except FileNotFoundError:
        others = [other.name for other in path.parent.glob("*.*")]
        hint = suggest(path.name, others) if others else ""
        raise StudyError(Fault(f"does not exist. Check the path. {hint}".strip(), file=str(path))) from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise StudyError(Fault(f"cannot be read ({error}). Check the file.", file=str(path))) from None
    if len(content) > limit:
        raise StudyError(Fault(f"is larger than the limit of {limit >> 20} MiB. Split it.", file=str(path)))
    return content


def decode_text(
    content: bytes, name: str, encoding: str | None = None, wanted: Collection[str] = ()
) -> tuple[str, str]:
    """The text, and the code page if one had to be guessed. `wanted` are names that the text should hold."""
    encoding = encoding or next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        text, guess = content.decode(encoding or "utf-8"), ""
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise StudyError(Fault(f"is not {encoding} text ({error}). Save it as UTF-8.", file=name)) from None
        guess = _code_page(
            content[:65536], [run for word in wanted for run in re.findall(r"\S*[^\0-\x7f]\S*", word.casefold())]
        )
        text = content.decode(guess, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise StudyError(
            Fault("is not a text file. Save it as text, or in a format that an installed reader takes.", file=name)
        )
    return text.lstrip("\ufeff").rstrip("\0\x1a"), guess


def _code_page(head: bytes, wanted: list[str]) -> str:
    found = {page: sum(word in head.decode(page, "replace").casefold() for word in wanted) for page in _CODE_PAGES}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    # Chinese has its high bytes in pairs. Western accents stand alone, or beside ASCII letters.
    runs = re.findall(rb"[\x80-\xff]+", head)
    paired = all(len(run) % 2 == 0 for run in runs) and re.search(rb"(?<![a-z])[\xa1-\xfe]{2}|[\xa1-\xfe]{4}", head)
    if _is_japanese(head):
        return "cp932"
    # Whole words of high bytes are not Western. In Cyrillic, most are small letters, which come last in its code page.
    has_words = 2 * sum(len(run) > 3 for run in runs) > len(runs)
    are_small = 3 * len(re.findall(rb"[\xe0-\xff]", head)) > 2 * sum(map(len, runs))
    if has_words and (are_small or not paired):
        return "cp1251"
    return "gb18030" if paired else "cp1252"


def _is_japanese(head: bytes) -> bool:
    """Shift JIS starts its kana and its common kanji with bytes that the other code pages seldom use."""
    text = head.decode("cp932", "replace")[:-1]  # the last character may be cut off
    half_width, full_width = (len(re.findall(letters, text)) for letters in ("[\uff61-\uff9f]", "[\u3040-\u9fff]"))
    return "\ufffd" not in text and half_width < full_width and bool(re.search(rb"([\x81-\x9f][\x40-\xfc]){2}", head))
