"""The buttons that learn a profile from corrections, load one, and take it back."""

from collections.abc import Sequence
from functools import partial

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.profiles import Profile
from napari_asocem.plugin.learning.base import MaskSet
from napari_asocem.plugin.learning.open_images import OpenImageMasks
from napari_asocem.plugin.learning.reviewed import ReviewMasks
from napari_asocem.plugin.panels.settings_form import SettingsForm
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.qt.controls import (
    Button,
    Group,
    Status,
    as_tooltip,
    row,
    text,
    with_fields,
)
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.review.panel import ReviewPanel
from napari_asocem.plugin.viewer.workspace import Workspace
from napari_asocem.workflows.learning.preview import Preview


class LearningPanel(Group):
    """It works on the review while that is in sight, and otherwise on the open images.

    Each has a profile of its own. ``editing`` runs Detect and Refine, which it waits for.
    """

    def __init__(
        self,
        workspace: Workspace,
        status: Status,
        editing: TaskRunner,
        form: SettingsForm,
        review: ReviewPanel,
    ) -> None:
        self._status, self._editing, self._review = status, editing, review
        self._runner = review.learning
        self._open_images = OpenImageMasks(
            workspace, form.settings, lambda: review.session.editor if review.session else None
        )
        self._reviewed: ReviewMasks | None = None
        self.learn_button = Button(
            "Learn from my corrections",
            lambda: editing.when_done(self._learn),
            "Mask and leave in the other micrographs as you did; shows the change, and asks first",
        )
        self.load_button = Button(
            "Load profile…", self._choose_file, "Use a profile that was learned before"
        )
        self.take_back_button = Button(
            "Take back",
            lambda: editing.when_done(self._take_back),
            "Detect the unreviewed masks again as they were before this profile",
        )
        self.in_use = text()
        self.in_use.native.setWordWrap(True)
        self._in_use_row = row(self.in_use, self.take_back_button)
        super().__init__(row(self.learn_button, self.load_button), self._in_use_row)
        for each in self:
            each.native.layout().setStretch(0, 1)
        self._runner.busy_changed.connect(self._enable)

    @property
    def profile(self) -> Profile | None:
        """The one in use for the image in sight."""
        return self._masks().profile

    def refresh(self) -> None:
        profile = self.profile
        self._in_use_row.visible = profile is not None
        self.in_use.value = f"Profile: {'; '.join(profile.in_words())}" if profile else ""
        self.in_use.tooltip = as_tooltip(profile.describe() if profile else "")

    def _masks(self) -> MaskSet:
        session = self._review.session
        if self._reviewed and self._reviewed.session is not session:
            self._reviewed = None
        if session is None or not session.is_in_sight():
            return self._open_images
        self._reviewed = self._reviewed or ReviewMasks(session)
        return self._reviewed

    def _learn(self) -> None:
        def learned(result: tuple[Profile, list[AsocemError]]) -> None:
            profile, unusable = result
            self._offer(masks, profile, _with_failures(profile.describe(), "Left out", unusable))

        masks = self._masks()
        with self._status.reporting():
            if steps := masks.learn():
                self._status.say("Learning…")
                self._runner.follow(steps, partial(self._show_progress, "Learning"), learned)

    def _choose_file(self) -> None:
        if path := dialogs.file_to_open(self.native, "Profile", None, "Profile (*.json)"):
            with self._status.reporting():
                profile = Profile.load(path)
                self._offer(self._masks(), profile, profile.describe())

    def _offer(self, masks: MaskSet, profile: Profile, sentence: str) -> None:
        def ask(preview: Preview | None) -> None:
            question = (
                with_fields(sentence),
                preview.describe()
                if preview
                else "There is no unreviewed micrograph to try it on.",
                "Use this profile, and detect the unreviewed micrographs again? "
                "Edited and accepted masks stay as they are.",
            )
            picture = preview.picture if preview else None
            if not dialogs.confirm(self.native, "\n\n".join(question), "Use it", picture):
                self._status.say("Nothing is changed.")
                return
            with self._status.reporting():
                self._detect_again(masks, f"Unreviewed masks now follow it. {masks.use(profile)}")

        self._status.say(sentence)
        if not profile.is_empty:
            with self._status.reporting():
                self._runner.run(masks.preview(profile), ask)

    def _take_back(self) -> None:
        masks = self._masks()
        with self._status.reporting():
            masks.take_back()
            self._detect_again(masks, "Taken back. Edited and accepted masks are as they were.")

    def _detect_again(self, masks: MaskSet, done: str) -> None:
        def tell(errors: list[AsocemError]) -> None:
            if errors:
                self._status.fail(AsocemError(_with_failures(done, "Failed", errors)))
            else:
                self._status.say(done)
            self._review.refresh()

        def show(counts: tuple[int, int]) -> None:
            self._show_progress("Detecting again", counts)
            self._review.refresh()

        self.refresh()
        self._runner.follow(masks.detect_unreviewed(), show, partial(masks.conclude, tell=tell))

    def _show_progress(self, doing: str, counts: tuple[int, int]) -> None:
        if self._runner.busy and counts[1] > 1:
            self._status.show_progress(*counts)
            self._status.say("{}: {} of {} done.".format(doing, *counts))

    def _enable(self, busy: bool) -> None:
        self.learn_button.enabled = self.load_button.enabled = not busy


def _with_failures(sentence: str, verb: str, errors: Sequence[AsocemError]) -> str:
    return f"{sentence} {verb}: {len(errors)}, such as {errors[0]}" if errors else sentence
