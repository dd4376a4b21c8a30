"""Mask support film, ice and dirt in cryo-EM micrographs.

The names in ``__all__`` are the public API; the other subpackages are internal. They are listed
in ``__init__.pyi`` and loaded on first use, so that ``asocem --help`` does not wait for numpy.
"""

from typing import Any

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version  # Slow to import, and seldom needed.

        return version("napari-asocem")
    return _load(name)
