"""The study: its classes, how it is read and how its faults are found."""
