"""Checking the settings that a caller passes to a public function."""

from typing import Any

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import Length, Method, Settings


def settings_from(
    particle_diameter: float | str | None,
    *,
    method: Method,
    strictness: float,
    margin: float | str,
    invert: bool,
    pixel_size: float | None,
) -> Settings:
    """The `Settings` for these arguments of a public function. Errors name the one at fault."""
    if pixel_size is not None:
        pixel_size = as_number(pixel_size, "pixel_size", "a number of Å per pixel")
    diameter = None
    if particle_diameter is not None:
        diameter = _as_length(particle_diameter, "particle_diameter")
    return Settings(
        diameter,
        method,
        as_number(strictness, "strictness", "a number"),
        _as_length(margin, "margin"),
        pixel_size,
        bool(invert),
    )


def require_pixel_size(settings: Settings) -> None:
    """Refuse ångström without a pixel size. An array, unlike a file, has none of its own."""
    for name, length in (("particle_diameter", settings.diameter), ("margin", settings.margin)):
        if length and length.in_angstrom and length.value and settings.pixel_size is None:
            raise AsocemError(
                f"{name} is {length}, but the pixel size is unknown; "
                "give pixel_size in Å, or the length in pixels"
            )


def as_number(value: Any, name: str, expected: str) -> float:
    """``value`` as a float, or an error that says what is ``expected`` of the argument ``name``."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        shown = repr(value) if isinstance(value, str | None) else f"of type {type(value).__name__}"
        raise AsocemError(f"{name} is {shown}; give {expected}") from None


def _as_length(value: float | str, name: str) -> Length:
    """A number of pixels, or text that `Length.parse` reads."""
    if not isinstance(value, str):
        return Length(as_number(value, name, "pixels (108) or ångström ('190A')"))
    try:
        return Length.parse(value)
    except AsocemError as error:
        raise AsocemError(f"{name}: {error}") from None
