"""Seeded studies that are small and quick, and that together use every key. Start at `study.py`."""
