from typing import Any

import numpy as np

from hubplan import Engine


class Wrapper(Engine):
    """An engine that does its work through another, which holds the same program."""

    def __init__(self, inner: Engine) -> None:
        self.inner = inner

    def duals(self) -> np.ndarray | None:
        return self.inner.duals()

    def basis(self) -> Any:
        return self.inner.basis()

    def restart(self, basis: Any = None) -> None:
        self.inner.restart(basis)
