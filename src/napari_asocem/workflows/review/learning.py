"""Learning from a review's corrections, and trying a profile on its next micrographs."""

from collections.abc import Generator
from functools import partial

from napari_asocem.core.editing.learning.learner import Learner
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segment import segment_with
from napari_asocem.dataset.provenance import settings_of
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import naming
from napari_asocem.io.micrographs import read_micrograph
from napari_asocem.io.profiles import Profile
from napari_asocem.workflows.learning.preview import Preview, first_with_a_change
from napari_asocem.workflows.learning.stored import Pair, add_stored, worth_learning_from
from napari_asocem.workflows.review.items import ReviewItem
from napari_asocem.workflows.review.queue import ReviewQueue


def learn_from(
    queue: ReviewQueue,
) -> Generator[tuple[int, int], None, tuple[Profile, list[AsocemError]]]:
    """Yields how many examples of how many are read. Returns the profile and the errors."""
    store, learner = MaskStore(queue.masks_dir), Learner()
    pairs = (Pair(item.entry.path, item.entry.mask_name) for item in queue.items_as_found)
    examples, errors = worth_learning_from(store, pairs)
    if not examples:
        raise AsocemError("no mask is edited or accepted yet; correct one or two first")
    for done, example in enumerate(examples):
        yield done, len(examples)
        try:
            add_stored(learner, store, example, queue.settings)
        except AsocemError as error:
            errors.append(error)
    return Profile.of(learner.lessons()), errors


def preview_next(queue: ReviewQueue, profile: Profile) -> Preview | None:
    """What the profile would change in one of the next unreviewed micrographs. Writes nothing."""
    store, position = MaskStore(queue.masks_dir), queue.items.index(queue.current)
    return first_with_a_change(
        partial(_preview, store, queue, item, profile)
        for item in queue.items[position:] + queue.items[:position]
        if item.decision is None
    )


def _preview(
    store: MaskStore, queue: ReviewQueue, item: ReviewItem, profile: Profile
) -> Preview | None:
    entry, info = item.entry, store.survey(item.entry.mask_name)
    if info and not store.is_unreviewed(entry.mask_name, info):
        return None
    micrograph, stored = read_micrograph(entry.path), store.examine(entry.mask_name)
    image, settings = micrograph.data, (info and settings_of(info)) or queue.settings
    with naming(entry.path):
        after = segment_with(image, settings, micrograph.pixel_size, profile).mask
        if stored and stored.recorded.full_shape == image.shape:
            before = stored.at_full_size(stored.cells)
        else:
            before = segment_with(image, settings, micrograph.pixel_size, queue.profile).mask
    return Preview.of(entry.path.name, image, before, after)
