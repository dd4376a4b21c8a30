"""What a user can set, with the defaults. Free of numpy, so that the command line starts fast."""

import math
import re
from dataclasses import dataclass
from typing import Literal, Self, get_args

from napari_asocem.core.errors import AsocemError

Method = Literal["auto", "paper"]
METHODS: tuple[Method, ...] = get_args(Method)

# Masks record this. Raise a method's number whenever its results change, so that `asocem detect`
# makes again the masks that nobody has edited or accepted.
METHOD_REVISIONS: dict[str, int] = {"auto": 3, "paper": 2}

DEFAULT_METHOD: Method = "auto"
DEFAULT_MASK_BIN = 1
DEFAULT_STRICTNESS = 1.0
# Below this range particles are masked too, and above it almost nothing is.
STRICTNESS_RANGE = (0.25, 4.0)
# Another tool's probability map counts as contaminated above this.
DEFAULT_THRESHOLD = 0.5

# Å comes as a letter, as the ångström sign, and as A with a combining ring.
_LENGTH = re.compile(r"(?P<number>.+?)\s*(?:(?P<angstrom>a\u030a?|\u00e5|\u212b)|px)?", re.I)


@dataclass(frozen=True)
class Length:
    """A length as a user gives it: in pixels, or in ångström."""

    value: float
    in_angstrom: bool = False

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read ``108``, ``108px``, ``190A`` or ``190Å``."""
        match = _LENGTH.fullmatch(text.strip())
        try:
            value = float(match["number"]) if match else math.nan
        except ValueError:
            value = math.nan
        if not match or not math.isfinite(value):
            raise AsocemError(f"{text!r} is not a length; give pixels (108) or ångström (190A)")
        return cls(value, in_angstrom=match["angstrom"] is not None)

    def pixels(self, pixel_size: float | None) -> float:
        """The length in pixels of ``pixel_size`` Å."""
        if not self.in_angstrom or self.value == 0:
            return self.value
        if pixel_size is None:
            raise AsocemError(
                f"the pixel size is unknown, so {self} cannot be converted; "
                "give `pixel_size`, or the length in pixels"
            )
        return self.value / pixel_size

    def as_typed(self) -> str:
        """The shortest text that `parse` reads as exactly this length."""
        return str(float(self.value)).removesuffix(".0") + ("A" if self.in_angstrom else "")

    def __str__(self) -> str:
        return f"{self.value:g} {'Å' if self.in_angstrom else 'px'}"


@dataclass(frozen=True)
class Settings:
    """The settings of a detection, checked. ``pixel_size`` (Å) overrides the file's.

    ``invert`` is for images in which matter is bright.
    """

    diameter: Length | None = None
    method: Method = DEFAULT_METHOD
    strictness: float = DEFAULT_STRICTNESS
    margin: Length = Length(0.0)
    pixel_size: float | None = None
    invert: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise AsocemError(f"unknown method {self.method!r}; use {' or '.join(METHODS)}")
        if self.diameter is None and self.method == "paper":
            raise AsocemError("the paper method needs the particle diameter; give one, or use auto")
        if self.diameter is not None and not 0 < self.diameter.value < math.inf:
            raise AsocemError(f"the particle diameter must be positive, not {self.diameter}")
        low, high = STRICTNESS_RANGE
        if not low <= self.strictness <= high:
            raise AsocemError(f"strictness must be from {low:g} to {high:g}, not {self.strictness}")
        if not 0 <= self.margin.value < math.inf:
            raise AsocemError(f"the margin must be zero or more, not {self.margin}")
        if self.pixel_size is not None and not 0 < self.pixel_size < math.inf:
            raise AsocemError(f"the pixel size must be positive, not {self.pixel_size}")
