"""Mask support film, ice and dirt in cryo-EM micrographs.

The names in ``__all__`` are the public API; the subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari_asocem.core.editing.erase import erase
    from napari_asocem.core.editing.refine import refine
    from napari_asocem.core.errors import AsocemError
    from napari_asocem.core.segment import segment
    from napari_asocem.core.segmentation import Segmentation
    from napari_asocem.dataset.writing import write_mask
    from napari_asocem.io.masks import read_labels, read_mask
    from napari_asocem.io.micrographs import Micrograph, read_micrograph
    from napari_asocem.io.profiles import Profile
    from napari_asocem.workflows.filtering.run import filter_picks
    from napari_asocem.workflows.learning.arrays import learn

__all__ = [
    "AsocemError",
    "Micrograph",
    "Profile",
    "Segmentation",
    "erase",
    "filter_picks",
    "learn",
    "read_labels",
    "read_mask",
    "read_micrograph",
    "refine",
    "segment",
    "write_mask",
]

# Loaded on first use, so that `asocem --help` does not wait for numpy and scipy.
_MODULE_OF = {
    "AsocemError": "core.errors",
    "Micrograph": "io.micrographs",
    "Profile": "io.profiles",
    "Segmentation": "core.segmentation",
    "erase": "core.editing.erase",
    "filter_picks": "workflows.filtering.run",
    "learn": "workflows.learning.arrays",
    "read_labels": "io.masks",
    "read_mask": "io.masks",
    "read_micrograph": "io.micrographs",
    "refine": "core.editing.refine",
    "segment": "core.segment",
    "write_mask": "dataset.writing",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("napari-asocem")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
