"""The result: its classes, its folder and its table in the terminal."""
