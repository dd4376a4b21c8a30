"""Detecting in an Image layer, slice by slice. This runs in the worker."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from napari.layers import Image

from napari_asocem.core.arrays import Labels
from napari_asocem.core.segment import segment_with
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.drafts import Draft
from napari_asocem.dataset.provenance import record_of
from napari_asocem.io.files import naming
from napari_asocem.io.profiles import Profile
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.placement import pixel_size_of


@dataclass(frozen=True, eq=False)
class Detection:
    labels: Labels
    draft: Draft


def detect_in(
    image: Image, settings: Settings, profile: Profile | None = None
) -> Generator[tuple[int, int], None, Detection]:
    """Yields how many slices of how many are done."""
    pixel_size, records = settings.pixel_size or pixel_size_of(image), []
    with naming(image.name):
        count, labels = layers.slice_count(image), np.zeros(layers.full_shape(image), np.uint8)
        for index in range(count):
            yield index, count
            pixels = layers.grey_pixels(image, index)
            found = segment_with(pixels, settings, pixel_size, profile)
            records.append(record_of(found, pixels, settings, pixel_size, profile))
            if count == 1:
                labels = found.labels
            else:
                labels[index] = found.labels
    diameters = [record.particle_diameter for record in records if record.particle_diameter]
    info = replace(
        records[count // 2],  # The middle slice identifies a stack: outer ones are often blank.
        depth=count,
        particle_diameter=float(np.median(diameters)) if diameters else None,
        warning=next((record.warning for record in records if record.warning), None),
        # A stack is bad throughout only if every slice is.
        flags=frozenset.intersection(*(record.flags or frozenset() for record in records)),
    )
    draft = Draft.detected(info, labels)
    draft.profile = profile
    return Detection(labels, draft)
