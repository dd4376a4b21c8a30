"""The masks of a review, as the learning panel works on them."""

from collections.abc import Callable
from functools import partial

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.profiles import Profile
from napari_asocem.plugin.learning.base import Steps
from napari_asocem.plugin.review.session import ReviewSession
from napari_asocem.workflows.learning.preview import Preview
from napari_asocem.workflows.review.learning import learn_from, preview_next


class ReviewMasks:
    """A `MaskSet`."""

    def __init__(self, session: ReviewSession) -> None:
        self.session, self._queue = session, session.queue
        self._earlier: list[Profile | None] = []

    @property
    def profile(self) -> Profile | None:
        return self._queue.profile

    def learn(self) -> Steps[tuple[Profile, list[AsocemError]]] | None:
        return learn_from(self._queue) if self.session.save() else None

    def preview(self, profile: Profile) -> Callable[[], Preview | None]:
        return partial(preview_next, self._queue, profile)

    def use(self, profile: Profile) -> str:
        before = self.profile
        self._switch_to(profile)
        if before is None or before.digest != profile.digest:
            self._earlier.append(before)
        return f"The profile is {MaskStore(self._queue.masks_dir).profiles.chosen_path}"

    def take_back(self) -> None:
        self._switch_to(self._earlier[-1] if self._earlier else None)
        del self._earlier[-1:]

    def detect_unreviewed(self) -> Steps[list[AsocemError]]:
        return self._queue.detect_unreviewed()

    def conclude(
        self, result: list[AsocemError], tell: Callable[[list[AsocemError]], None]
    ) -> None:
        self.session.when_shown(partial(tell, result))

    def _switch_to(self, profile: Profile | None) -> None:
        # Strokes on screen make their mask a person's work, before anything is detected again.
        if not self.session.save():
            raise AsocemError("nothing is changed, since the mask on screen could not be saved")
        self._queue.use_profile(profile)
        item = self.session.wanted
        if item.decision is None and not item.edited:
            self.session.show_again()
