"""What our masks record about themselves in the MRC header's text labels."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote, unquote

from napari_asocem.core.arrays import Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.numerics.grid import Grid

FORMAT_VERSION = 1
_SIGNATURE = "napari-asocem mask"
_LABEL_LENGTH = 80
# Attribute, key in the header, and type. A field without a value is left out.
_OPTIONAL_FIELDS: tuple[tuple[str, str, Callable[[str], Any]], ...] = (
    ("method", "method", unquote),
    ("particle_diameter", "diameter", float),
    ("fraction", "fraction", float),
    ("film_fraction", "film", float),
    ("settings_stamp", "settings", unquote),
    ("source_stamp", "source", unquote),
)


@dataclass(frozen=True)
class MaskInfo:
    """``shape`` and ``particle_diameter`` are in the micrograph's pixels, whatever ``binning``.

    The stamps are short texts by which a batch run knows that a mask is up to date.
    """

    shape: Shape
    binning: int = 1
    edited: bool = False
    method: str | None = None
    particle_diameter: float | None = None
    fraction: float | None = None
    film_fraction: float | None = None
    settings_stamp: str | None = None
    source_stamp: str | None = None

    @property
    def grid(self) -> Grid:
        return Grid(self.shape, self.binning)

    def to_labels(self) -> list[str]:
        height, width = self.shape
        words = [f"nx={width} ny={height} bin={self.binning}"]
        words.append(f"edited={'yes' if self.edited else 'no'}")
        for attribute, key, kind in _OPTIONAL_FIELDS:
            if (value := getattr(self, attribute)) is not None:
                words.append(f"{key}={float(value) if kind is float else quote(value)}")
        lines = textwrap.wrap(" ".join(words), _LABEL_LENGTH, break_on_hyphens=False)
        return [f"{_SIGNATURE} format={FORMAT_VERSION}", *lines]

    @classmethod
    def from_labels(cls, labels: Sequence[str]) -> Self | None:
        """``None`` if the labels are not ours. Labels that other programs add are passed over."""
        if not any(label.startswith(_SIGNATURE) for label in labels):
            return None
        fields: dict[str, str] = {}
        for word in " ".join(labels).split():
            key, equals, value = word.partition("=")
            if equals:
                fields.setdefault(key, value)
        if fields.get("format") != str(FORMAT_VERSION):
            raise AsocemError(
                f"mask format {fields.get('format')} is unknown to this release; "
                "upgrade napari-asocem"
            )
        try:
            shape, binning = (int(fields["ny"]), int(fields["nx"])), int(fields["bin"])
            if min(*shape, binning) < 1:
                raise ValueError("a size below 1")
            optional = {
                name: kind(fields[key]) for name, key, kind in _OPTIONAL_FIELDS if key in fields
            }
            return cls(shape, binning, fields["edited"] == "yes", **optional)
        except (KeyError, ValueError) as error:
            raise AsocemError(
                f"the mask's header labels are damaged ({error}); restore it or detect again"
            ) from error
