from typing import Any


def as_standard(component: Any) -> Any:
    """The standard component that says the same, for one that has an `as_standard` method. Any other is itself."""
    return component.as_standard() if hasattr(component, "as_standard") else component
