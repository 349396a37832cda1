"""Hubplan: from a study file to checked plans for coupled energy systems.

The names in `__init__.pyi` are the public API; every submodule is private. They load on first use,
so that the command line starts without the numerical libraries.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
