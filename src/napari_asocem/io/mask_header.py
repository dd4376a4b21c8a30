"""What our masks record about themselves in the MRC header's text labels."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote, unquote

from napari_asocem.core.arrays import Shape
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.flags.names import Flags, as_word, from_word
from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.settings import METHODS, Length, Settings

FORMAT_VERSION = 2
_SIGNATURE = "napari-asocem mask"
_LABEL_LENGTH = 80
# Maps a key in the header to the attribute that holds its value, and the function that parses it.
# An attribute that is None or False is not written.
_Fields = dict[str, tuple[str, Callable[[str], Any]]]
_OPTIONAL_FIELDS: _Fields = {
    "apix": ("pixel_size", float),
    "method": ("method", str),
    "revision": ("revision", int),
    "profile": ("profile", str),
    "diameter": ("particle_diameter", float),
    "fraction": ("fraction", float),
    "film": ("film_fraction", float),
    "film_bin": ("film_binning", int),
    "warning": ("warning", str),
    "flags": ("flags", from_word),
    # Format 1 follows the digest with a dash and the file's date, which is not needed.
    "source": ("source", lambda text: text.partition("-")[0]),
    "content": ("content", str),
    "digest": ("digest", str),
    "settings": ("settings_digest", str),
}
_SETTINGS_FIELDS: _Fields = {
    "set_diameter": ("diameter", Length.parse),
    "set_strictness": ("strictness", float),
    "set_margin": ("margin", Length.parse),
    "set_apix": ("pixel_size", float),
    "set_invert": ("invert", lambda text: text == "yes"),
}


@dataclass(frozen=True, slots=True)
class MaskInfo:
    """What a mask's header records. A "cell" is a pixel of the mask, which may be binned.

    Attributes
    ----------
    shape, particle_diameter
        In the micrograph's pixels, whatever the ``binning``.
    binning
        The side of a cell, in the micrograph's pixels.
    edited
        Whether a person has changed the mask.
    fraction, film_fraction
        The share of the area that is masked, and the share that is masked as support film.
    pixel_size
        The micrograph's, in Å.
    method, settings, revision
        The method, what it was given, and which revision of it ran.
    warning
        The code of the warning that detection gave, if any.
    source, content
        Digests of the micrograph: of a few rows, to identify it, and of every pixel.
    digest
        A digest of the mask's own pixels as written. It reveals painting by another program.
    film_binning
        The side of a pixel of the film map, in cells.
    settings_digest
        A digest of the settings, which format 1 records in place of ``settings``.
    depth
        The number of slices, for the mask of a stack. ``shape`` is that of one slice.
    flags
        The micrograph's, as found at detection. ``None`` if they were never measured.
    profile
        The digest of the profile that was applied after the method, if any.
    """

    shape: Shape
    binning: int = 1
    edited: bool = False
    method: str | None = None
    particle_diameter: float | None = None
    fraction: float | None = None
    film_fraction: float | None = None
    pixel_size: float | None = None
    settings: Settings | None = None
    revision: int | None = None
    warning: str | None = None
    source: str | None = None
    content: str | None = None
    digest: str | None = None
    film_binning: int | None = None
    settings_digest: str | None = None
    depth: int = 1
    flags: Flags | None = None
    profile: str | None = None

    @property
    def grid(self) -> Grid:
        """The grid of the mask's cells. A stack counts as one tall image, slice under slice."""
        return Grid((self.depth * self.shape[0], self.shape[1]), self.binning)

    @property
    def invert(self) -> bool:
        return self.settings is not None and self.settings.invert

    @property
    def full_shape(self) -> tuple[int, ...]:
        return self.shape if self.depth == 1 else (self.depth, *self.shape)

    def to_labels(self) -> list[str]:
        """The text labels for the MRC header: a signature, then lines of ``key=value`` words."""
        height, width = self.shape
        words = [f"nx={width} ny={height} bin={self.binning}"]
        words += [f"nz={self.depth}"] if self.depth > 1 else []
        words.append(f"edited={'yes' if self.edited else 'no'}")
        words += _words(self, _OPTIONAL_FIELDS)
        words += _words(self.settings, _SETTINGS_FIELDS) if self.settings else []
        lines = textwrap.wrap(" ".join(words), _LABEL_LENGTH, break_on_hyphens=False)
        return [f"{_SIGNATURE} format={FORMAT_VERSION}", *lines]

    @classmethod
    def from_labels(cls, labels: Sequence[str]) -> Self | None:
        """Parse a header's text labels, ignoring other programs'. ``None`` if none is ours."""
        if not any(label.startswith(_SIGNATURE) for label in labels):
            return None
        fields: dict[str, str] = {}
        for word in " ".join(labels).split():
            key, equals, value = word.partition("=")
            if equals:
                fields.setdefault(key, unquote(value))
        if fields.get("format") not in [str(known) for known in range(1, FORMAT_VERSION + 1)]:
            raise AsocemError(
                f"mask format {fields.get('format')} is unknown to this release; "
                "upgrade napari-asocem"
            )
        try:
            shape, binning = (int(fields["ny"]), int(fields["nx"])), int(fields["bin"])
            optional = _values(fields, _OPTIONAL_FIELDS)
            optional["depth"] = int(fields.get("nz", 1))
            if min(*shape, binning, optional["depth"], optional.get("film_binning", 1)) < 1:
                raise ValueError("a size below 1")
            if (given := _values(fields, _SETTINGS_FIELDS)) and fields["method"] in METHODS:
                optional["settings"] = Settings(method=optional["method"], **given)
            if fields["format"] == "1" and "settings" in fields:
                optional["settings_digest"], _, warning = fields["settings"].partition("-")
                optional |= {"warning": warning or None, "revision": 1}
            return cls(shape, binning, fields["edited"] == "yes", **optional)
        except (KeyError, ValueError) as error:
            raise AsocemError(
                f"the mask's header labels are damaged ({error}); restore it or detect again"
            ) from error


def _words(holder: object, table: _Fields) -> list[str]:
    values = ((key, getattr(holder, name), parse) for key, (name, parse) in table.items())
    return [
        f"{key}={_as_text(float(value) if parse is float else value)}"
        for key, value, parse in values
        if value is not None and value is not False
    ]


def _as_text(value: object) -> str:
    if value is True:
        return "yes"
    if isinstance(value, frozenset):
        return as_word(value)
    return quote(value.as_typed() if isinstance(value, Length) else str(value))


def _values(fields: dict[str, str], table: _Fields) -> dict[str, Any]:
    return {name: parse(fields[key]) for key, (name, parse) in table.items() if key in fields}
