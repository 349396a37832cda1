"""Reading a study file into plain data, with the line of every key. No tag can run code."""

import re
import unicodedata
from copy import copy
from itertools import accumulate
from pathlib import Path
from typing import Any

from attrs import define, evolve, field, has
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from hubplan.messages.errors import Fault, Key, StudyError
from hubplan.plugins.discovery import name_of
from hubplan.plugins.hooks import implemented
from hubplan.study.fields import settings_of
from hubplan.study.text import decode_text, read_bytes

MAX_BYTES = 2 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 300_000  # after aliases are expanded
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(?P<fraction>\.[0-9]+)?(?P<exponent>e[-+][0-9]+)?")
_PLAIN_NAME = re.compile(r"([0-9]+[ _])*[A-Za-z]([\w .()/+-]*\w)?", re.ASCII)


@define
class Source:
    """Where a study came from."""

    file: Path | None = None
    places: dict[Key, tuple[str, int | None]] = field(factory=dict)
    faults: list[Fault] = field(factory=list)
    notes: list[Fault] = field(factory=list)

    def resolve(self, file: str) -> Path:
        """A path as the study means it. Windows' backslashes work everywhere."""
        return (self.file.parent if self.file else Path()) / Path(file.replace("\\", "/")).expanduser()

    def overridden(self, key: Key) -> None:
        self.places = {at: place for at, place in self.places.items() if at[: len(key)] != key}
        self.places[key] = ("--set", None)

    def locate(self, fault: Fault) -> Fault:
        """Add the file and line of the fault's key, or of the nearest key around it."""
        for length in range(len(fault.key), -1, -1) if fault.file is None else ():
            if place := self.places.get(fault.key[:length]):
                return evolve(fault, file=place[0], line=place[1])
        return fault


class _Reader:
    def __init__(self, name: str, source: Source) -> None:
        self.name, self.source, self.values = name, source, 0
        self.yaml = YAML(typ="safe", pure=True)
        self.yaml.max_depth = MAX_DEPTH

    def parse(self, text: str, key: Key = ()) -> Any:
        try:
            node = self.yaml.compose(text)
            return None if node is None else self.plain(node, key, 0)
        except MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            problem = " ".join(part for part in (error.context, error.problem) if part)
            if "depth" in problem:
                raise self.error(f"is nested more than {MAX_DEPTH} levels deep. Flatten it.", mark) from None
            remedy = "Check the indentation, brackets and quotes here and just above."
            raise self.error(f"is not valid YAML: {problem}. {remedy}", mark) from None
        except (YAMLError, AssertionError) as error:
            raise self.error(f"is not valid YAML: {' '.join(str(error).split())}.", None) from None

    def error(self, message: str, mark: Any) -> StudyError:
        return StudyError(Fault(message, file=self.name, line=mark and mark.line + 1))

    def plain(self, node: Node, key: Key, depth: int) -> Any:
        self.values += 1
        if depth > MAX_DEPTH or self.values > MAX_VALUES:
            limit = f"{MAX_DEPTH} levels or {MAX_VALUES:,} values"
            raise self.error(f"grows beyond {limit} with its aliases. Use fewer.", node.start_mark)
        self.source.places.setdefault(key, (self.name, node.start_mark.line + 1))
        tag = str(node.tag).removeprefix("tag:yaml.org,2002:")
        if tag not in ("map", "seq", "str", "timestamp", "int", "float", "bool", "null"):
            raise self.error(f"has the tag {tag}. A study holds plain values only: remove it.", node.start_mark)
        if isinstance(node, MappingNode):
            return self.mapping(node, key, depth + 1)
        if not isinstance(node, ScalarNode):
            return [self.plain(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]
        try:
            return node.value if tag in ("str", "timestamp") else self.yaml.constructor.construct_object(node)
        except (ValueError, KeyError):
            raise self.error(f"has {node.value[:40]}, which is no valid {tag}.", node.start_mark) from None

    def mapping(self, node: MappingNode, key: Key, depth: int) -> dict[str, Any]:
        stated: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name_node, value in node.value:
            if not isinstance(name_node, ScalarNode):
                raise self.error("has a list or mapping as a key. Write a name.", name_node.start_mark)
            name, line = name_node.value, name_node.start_mark.line + 1
            if name == "<<":
                for base in value.value if isinstance(value.value, list) and value.id == "sequence" else [value]:
                    if not isinstance(base, MappingNode):
                        raise self.error("merges what is no mapping. Follow << with *name.", base.start_mark)
                    merged = self.plain(base, key, depth) | merged
            elif name in stated:
                first = self.source.places[(*key, name)][1]
                message = f"is a duplicate: it is given on line {first} already. Rename or remove one."
                self.source.faults.append(Fault(message, (*key, name), self.name, line))
            else:
                self.source.places[(*key, name)] = (self.name, line)
                stated[name] = self.plain(value, (*key, name), depth)
        return merged | stated


def read_study(path: Path) -> tuple[dict[str, Any], Source]:
    source = Source(path.absolute())
    text, guess = decode_text(read_bytes(path, MAX_BYTES), str(path))
    if guess:
        source.notes.append(
            Fault(f"is not UTF-8, and was read as {guess}. If names look wrong, save it as UTF-8.", file=str(path))
        )
    raw = _Reader(str(path), source).parse(_tidied(text))
    if not isinstance(raw, dict):
        raise StudyError(Fault("is no study. It needs the keys data, buses and components.", file=str(path)))
    source.places[()] = (str(path), 1)
    return raw, source


def _tidied(text: str) -> str:
    """Undo what editors and web pages put in, and YAML forbids: tabs and no-break spaces."""
    text = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    text = re.sub(r"(?m)^\t+", lambda indent: "  " * len(indent[0]), text)
    return re.sub(r"(?<=\S) *\t[ \t]*", " ", text)


def parse_value(text: str) -> Any:
    """A value as a study file would mean it."""
    # A table has many thousands of plain numbers and names, and the parser takes a millisecond for each few.
    if number := _PLAIN_NUMBER.fullmatch(text):
        return float(text) if number["fraction"] or number["exponent"] else int(text)
    if _PLAIN_NAME.fullmatch(text) and text.lower() not in ("true", "false", "null"):
        return text
    return _Reader("--set", Source()).parse(text)


def override(raw: dict[str, Any], dotted: str, value: Any) -> Key:
    """Set a dotted key, and return its parts. Names may hold dots themselves."""
    container, key = descend(raw, dotted)
    container[key[-1]] = value
    return key


def descend(raw: Any, dotted: str) -> tuple[Any, Key]:
    """The container that holds a dotted key, and the key's parts. What lies on the way is copied."""
    key: Key = ()
    while True:
        if isinstance(raw, dict):
            beginnings = list(accumulate(dotted.split("."), "{}.{}".format))
            text = next((name for name in reversed(beginnings) if name in raw), beginnings[0])
            part: str | int = text
        elif isinstance(raw, list) and (text := dotted.partition(".")[0]).isdecimal() and int(text) < len(raw):
            part = int(text)
        else:
            raise StudyError(Fault(f"has no part {dotted} to set. Set it as a whole.", key, "--set"))
        key, dotted = (*key, part), dotted[len(text) + 1 :]
        if not dotted:
            return raw, key
        inner = raw.get(part) if isinstance(raw, dict) else raw[part]
        if has(type(inner)):
            fields = {found.key: getattr(inner, found.name) for found in settings_of(type(inner))}
            inner = {"type": name_of(type(inner)), **fields} if implemented(type(inner)) else fields
        elif isinstance(inner, str) and key[0] != "components":  # a method or a file, by its name alone
            inner = {"file" if key[0] == "data" else "type": inner}
        inner = {} if inner is None else list(inner) if isinstance(inner, list | tuple) else copy(inner)
        raw[part] = inner
        raw = inner
