"""What a class gains by declaring a `setting`: its fields in `help()`, and a summary in a notebook.

Settings classes have no common base, so the first field passes these on to its class. Both are made only when someone
asks for them, and the modules that make them are imported then.
"""

import inspect
from typing import Any


class Declared:
    """An attrs field in the body of a class. Once the class exists, it steps aside for the field itself."""

    def __init__(self, field: Any) -> None:
        self._field = field

    def __getattr__(self, name: str) -> Any:
        """So that `@name.validator` and `attrs.make_class` work as with any attrs field."""
        return getattr(self._field, name)

    def __set_name__(self, owner: Any, name: str) -> None:
        setattr(owner, name, self._field)
        _document(owner)
        if not hasattr(owner, "_repr_html_"):
            owner._repr_html_ = _repr_html_
        if not hasattr(owner, "__attrs_init_subclass__"):  # for a subclass that declares no field of its own
            owner.__attrs_init_subclass__ = classmethod(_document)


class _Docstring:
    """A class's `__doc__`: what its author wrote, and then its fields."""

    def __init__(self, written: str | None) -> None:
        self.written = inspect.cleandoc(written or "")

    def __get__(self, instance: object, owner: type) -> str:
        from hubplan.study.field_help import fields_in_words

        return f"{self.written}\n\n{fields_in_words(owner)}".strip()


def _document(cls: Any) -> None:
    if not isinstance(written := vars(cls).get("__doc__"), _Docstring):
        cls.__doc__ = _Docstring(written)


def _repr_html_(self: object) -> str:
    from hubplan.study.summary import settings_html

    return settings_html(self)


def description_of(cls: type) -> str:
    """The docstring as its author wrote it, without the fields."""
    doc = vars(cls).get("__doc__")
    return doc.written if isinstance(doc, _Docstring) else inspect.cleandoc(doc or "")
