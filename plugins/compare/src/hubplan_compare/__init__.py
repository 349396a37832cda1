"""Racing pipelines on one study.

    pipelines -> runs, kept in a folder -> a table, judged on the full data -> a verdict -> a page

The names load on first use, so that the command line starts without the numerical libraries.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
