"""From a study and its periods to plain matrices."""
