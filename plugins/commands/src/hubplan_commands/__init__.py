"""Hubplan's commands. Each imports what it needs only when it runs, so that the light ones start at once."""

__all__: list[str] = []
