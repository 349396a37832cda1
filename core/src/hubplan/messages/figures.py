"""How a figure is written in a message."""

_LARGE = 1e5


def written(value: float) -> str:
    """Six digits. A large figure has all its digits and separators, and no exponent."""
    return f"{value:,.0f}" if abs(value) >= _LARGE else f"{value:.6g}"
