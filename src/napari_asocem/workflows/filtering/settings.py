"""The options of the filter. Free of numpy, so that the command line starts fast."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import DEFAULT_THRESHOLD, Length

Keep = Literal["film"]
KEEP_CHOICES: tuple[Keep, ...] = get_args(Keep)


@dataclass(frozen=True)
class FilterSettings:
    """The options of `filter_picks`, checked."""

    margin: Length | None = None
    scale: float = 1.0
    flip_y: bool = False
    threshold: float = DEFAULT_THRESHOLD
    pixel_size: float | None = None
    keep: Keep | None = None
    trust_names: bool = False
    edge: Length | None = None
    pairs: bool = False

    def __post_init__(self) -> None:
        for name, length in (("margin", self.margin), ("edge", self.edge)):
            if length is not None and length.value < 0:
                raise AsocemError(f"the {name} must be zero or more, not {length}")
        for name, value in (("scale", self.scale), ("pixel size", self.pixel_size)):
            if value is not None and not 0 < value < math.inf:
                raise AsocemError(f"the {name} must be positive, not {value}")
        if self.keep not in (None, *KEEP_CHOICES):
            raise AsocemError(f"only picks on 'film' can be kept, not {self.keep!r}")
        if not 0 <= self.threshold < 1:
            raise AsocemError(f"the threshold must be from 0 to below 1, not {self.threshold}")
