"""The solvers that linopy drives, and methods that speed up any solver on programs of a certain shape."""

__all__: list[str] = []
