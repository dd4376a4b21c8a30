"""The review queue: its order, the place in it, saving, deciding, and working ahead."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import Any

from napari_asocem.core.arrays import Array
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.flags.names import in_order
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.conflicts import ChangedMeanwhileError
from napari_asocem.dataset.drafts import Draft
from napari_asocem.dataset.ledger import Decision, Order
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.provenance import settings_of
from napari_asocem.dataset.store import DEFAULT_MASKS_FOLDER, MaskStore
from napari_asocem.io.files import PathLike
from napari_asocem.io.masks import MASK_SUFFIX
from napari_asocem.io.profiles import Profile
from napari_asocem.workflows.detection.results import Job
from napari_asocem.workflows.review.items import (
    Prepared,
    ReviewItem,
    detect_again,
    detect_if_missing,
    prepare,
    survey,
)

_SURVEY_BATCH = 500
_PROGRESS_SECONDS = 0.1
# So many masks are asked for the folder's settings and profile. If none of them records any, as
# when a script made them, the rest will not either.
_MASKS_ASKED = 20
_STATES_WORST_FIRST = ("failed", "rejected", "edited", "no mask", "detected", "accepted")


def _default_masks_dir(source: Path) -> Path:
    """For a folder, or a file or pattern in it: that folder if it holds masks, else ``masks``."""
    folder = next((place for place in (source, *source.parents) if place.is_dir()), source)
    inside = folder / DEFAULT_MASKS_FOLDER
    return folder if not inside.is_dir() and any(folder.glob(f"*{MASK_SUFFIX}")) else inside


class ReviewQueue:
    """Micrographs to look at one by one. Opening reads none of them.

    ``settings`` and ``profile`` are for masks that are missing: at first, those that made the
    others.
    """

    def __init__(self, inputs: Sequence[PathLike], masks_dir: Path | None = None) -> None:
        masks_dir = masks_dir or _default_masks_dir(Path(inputs[0]))
        self.inputs = list(inputs)
        self.masks_dir = masks_dir.absolute()
        self._store = store = MaskStore(self.masks_dir)
        self.notes: list[str] = []
        found = find_micrographs(inputs, masks_dir, on_left_out=self.notes.append)
        if not found:
            raise AsocemError(f"{inputs[0]}: holds only masks; open the micrographs' folder")
        try:
            entries = store.claim(found)
        except AsocemError:  # A folder that cannot be written can still be looked at.
            entries = store.assign(found)
        self.items = [ReviewItem(e.absolute(), store.decision(e.mask_name)) for e in entries]
        self._decisions_known = (record := store.review).decisions
        self._seen: str | None = None
        self.items_as_found = tuple(self.items)
        self.sort(record.order, reverse=record.reverse)
        resumed = (item for item in self.items if item.entry.mask_name == record.current)
        self.current = next(resumed, self.items[0])
        records = (store.record(item.entry.mask_name) for item in (self.current, *self.items))
        detected = next((i for i in islice(filter(None, records), _MASKS_ASKED) if i.method), None)
        self.settings = (detected and settings_of(detected)) or Settings()
        self.profile, self._imposes_profile = self._folders_profile(), False
        # One thread, so that no mask is ever detected twice at once.
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="asocem-review")
        self._ahead: dict[ReviewItem, Future[Prepared]] = {}
        self._fetched: Future[Prepared] | None = None

    @property
    def job(self) -> Job:
        return Job(self.settings, profile=self.profile)

    def _folders_profile(self) -> Profile | None:
        """The profile of the unreviewed masks. Reviewed ones may still have an earlier one."""
        store = self._store
        masks = (item.entry.mask_name for item in self.items if item.decision is None)
        records = ((mask, info) for mask in masks if (info := store.record(mask)))
        unreviewed = (
            i for mask, i in islice(records, _MASKS_ASKED) if store.is_unreviewed(mask, i)
        )
        try:
            if (info := next(unreviewed, None)) is None:
                return store.profiles.chosen()
            return store.profiles.with_digest(info.profile) if info.profile else None
        except AsocemError as error:
            self.notes.append(f"new masks get no profile. {error}")
            return None

    def use_profile(self, profile: Profile | None) -> None:
        """Keep it beside the masks, and show no unreviewed mask that was made with another."""
        self._store.profiles.choose(profile)
        self.profile, self._imposes_profile = profile, True
        self._keep_ahead([])

    def detect_unreviewed(self) -> Generator[tuple[int, int], None, list[AsocemError]]:
        """Detect again the unreviewed masks that were not made with the present profile.

        Yields how many of how many are done, and returns the failures.
        """
        items = [item for item in self.items if item.decision is None]
        errors, told = [], -math.inf
        for done, item in enumerate(items, 1):
            try:
                self._worker.submit(detect_again, item, self.job).result()
            except AsocemError as error:
                errors.append(error)
            if time.monotonic() - told > _PROGRESS_SECONDS:  # Most may need no work at all.
                told = time.monotonic()
                yield done, len(items)
        return errors

    def neighbour(self, item: ReviewItem, step: int) -> ReviewItem | None:
        position = self.items.index(item) + step
        return self.items[position] if 0 <= position < len(self.items) else None

    def sort(self, order: Order, *, reverse: bool = False) -> None:
        """By name as found, or the worst first. Unknown shares or flags always come last."""
        self.order, self.reverse = order, reverse
        sign = -1 if reverse else 1
        found = {item: position for position, item in enumerate(self.items_as_found)}
        keys: dict[Order, Callable[[ReviewItem], Any]] = {
            "name": lambda item: sign * found[item],
            "share": lambda item: math.inf if item.fraction is None else -sign * item.fraction,
            "state": lambda item: sign * _STATES_WORST_FIRST.index(item.state),
            "flags": lambda item: (
                item.flags is None,
                -sign * bool(item.flags),
                in_order(item.flags),
            ),
        }
        self.items = sorted(self.items_as_found, key=keys[order])

    def survey(self) -> Iterator[None]:
        """Read the share and state of every mask, and sort by them. Yields after each batch."""
        store = MaskStore(self.masks_dir)  # Its own, since this may run in another thread.
        for count, item in enumerate(self.items_as_found, 1):
            survey(store, item)
            if count % _SURVEY_BATCH == 0:
                yield
        if self.order != "name":
            self.sort(self.order, reverse=self.reverse)
        yield

    def fetch(self, item: ReviewItem) -> Future[Prepared]:
        """The item with its mask, at once if it was prepared ahead. The caller may change it."""
        if self._fetched is not None:
            self._fetched.cancel()  # The user has hurried past it.
        future = self._ahead.pop(item, None)
        if future is None or (future.done() and future.exception()):
            self._keep_ahead([])
            future = self._worker.submit(prepare, item, self.job, self._imposes_profile)
        self._fetched = future
        return future

    def prepare_neighbours(self) -> None:
        neighbours = (self.neighbour(self.current, step) for step in (1, -1))
        wanted = [item for item in neighbours if item is not None]
        self._keep_ahead(wanted)
        for item in wanted:
            if item not in self._ahead:
                self._ahead[item] = self._worker.submit(
                    prepare, item, self.job, self._imposes_profile
                )

    def _keep_ahead(self, wanted: list[ReviewItem]) -> None:
        for item in self._ahead.keys() - wanted:
            self._ahead.pop(item).cancel()

    def detect_missing(self) -> Iterator[tuple[int, int]]:
        """Detect each mask that is missing, and yield how many of how many are done."""
        missing = [item for item in self.items if item.fraction is None]
        for done, item in enumerate(missing, 1):
            self._worker.submit(detect_if_missing, item, self.job).result()
            yield done, len(missing)

    def save(self, draft: Draft, labels: Array, *, replace_edited: bool = False) -> None:
        """Store the current item's mask if it has changed.

        A failure is an error only while the work is in no file, so that saving it somewhere
        else lets the review go on.
        """
        path = self.current.entry.mask_path
        try:
            if not draft.is_saved_in(path, labels):
                draft.save(path, labels, replace_edited=replace_edited)
        except AsocemError:
            if not draft.is_in_some_file(labels):
                raise
        self.note_on_screen(draft)

    def note_on_screen(self, draft: Draft) -> None:
        """Take the current item's state from what ``draft`` last read or wrote for it."""
        info = draft.info_saved_in(self.current.entry.mask_path)
        if info is not None:
            self.current.note(info)
            if self._seen not in (None, info.digest):  # Replacing a mask ends its acceptance.
                self.refresh_decisions()
            self._seen = info.digest

    def move_to(self, item: ReviewItem) -> None:
        """Make ``item`` current, here and when the review is opened again."""
        if item is not self.current:
            self.current, self._seen = item, None
        self.prepare_neighbours()
        self.refresh_decisions()
        self._store.bookmark(item.entry.mask_name, self.order, self.reverse)

    def decide(self, decision: Decision | None) -> None:
        """Record a decision on the current item, or with ``None`` withdraw it.

        Raises `ChangedMeanwhileError` if somebody else has just changed its mask or decision.
        """
        item = self.current
        try:
            self._store.decide(item.entry, decision, replacing=item.decision, seen=self._seen)
        except ChangedMeanwhileError:
            item.decision = self._store.decision(item.entry.mask_name)
            raise
        item.decision = decision

    def flagged(self) -> list[ReviewItem]:
        """Those with a flag, as far as `survey` has come."""
        return [item for item in self.items if item.flags]

    def reject_undecided(self, items: Sequence[ReviewItem]) -> int:
        """Reject these together, and give how many. What anybody has decided on stays as it is."""
        rejected = self._store.reject_undecided(item.entry for item in items)
        self.refresh_decisions()
        return len(rejected)

    def refresh_decisions(self) -> None:
        """Take in what other reviewers of this folder have decided."""
        self._store.refresh()
        known, now = self._decisions_known, self._store.review.decisions
        for item in self.items_as_found if now != known else ():
            if now.get(mask := item.entry.mask_name) != known.get(mask):
                item.decision = self._store.decision(mask)
        self._decisions_known = now

    def close(self) -> None:
        self._keep_ahead([])
        self._worker.shutdown(wait=False, cancel_futures=True)
