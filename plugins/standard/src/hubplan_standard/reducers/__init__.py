"""Reducers: typical periods, and uneven steps."""
