"""The masks of the open images, as the learning panel works on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Image

from napari_asocem.core.arrays import Mask
from napari_asocem.core.editing.learning.learner import Learner
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.segment import segment_with
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.provenance import has_profile, settings_of
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.files import naming
from napari_asocem.io.profiles import Profile
from napari_asocem.plugin.learning.base import Steps
from napari_asocem.plugin.viewer import layers
from napari_asocem.plugin.viewer.detection import Detection, detect_in
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.placement import pixel_size_of
from napari_asocem.plugin.viewer.workspace import Workspace
from napari_asocem.workflows.learning.preview import MOST_TRIED, Preview, first_with_a_change


@dataclass(frozen=True, eq=False)
class _Target:
    """A mask that is being detected again, and its image's ``data`` when that began."""

    editor: MaskEditor
    image: Image
    data: Any
    settings: Settings


_Outcome = tuple[list[tuple[_Target, Detection]], list[AsocemError]]


class OpenImageMasks:
    """A `MaskSet`. ``settings`` gives the form's, and ``in_review`` the mask that is a review's."""

    def __init__(
        self,
        workspace: Workspace,
        settings: Callable[[], Settings],
        in_review: Callable[[], MaskEditor | None],
    ) -> None:
        self._workspace, self._settings, self._in_review = workspace, settings, in_review

    @property
    def profile(self) -> Profile | None:
        return self._workspace.profiles[-1] if self._workspace.profiles else None

    def learn(self) -> Steps[tuple[Profile, list[AsocemError]]]:
        examples = [
            (image, index, editor.slice_to_save(index) != 0, self._settings_of(editor))
            for editor, image in self._masks()
            if _holds_work(editor)
            for index in editor.corrected_slices() or range(layers.slice_count(image))
        ]
        if not examples:
            raise AsocemError("no mask is corrected yet; press Detect, and correct what it finds")
        return _learn(examples)

    def preview(self, profile: Profile) -> Callable[[], Preview | None]:
        editors = {image: editor for editor, image in self._masks()}
        taught = {image for editor, image in self._masks() if _holds_work(editor)}
        review = self._in_review()
        taught |= {review.image} if review else set()
        images = [image for image in self._workspace.stage.images()[::-1] if image not in taught]
        drawers = [self._drawer(each, editors.get(each), profile) for each in images[:MOST_TRIED]]
        return partial(first_with_a_change, drawers)

    def _drawer(
        self, image: Image, editor: MaskEditor | None, profile: Profile
    ) -> Callable[[], Preview]:
        """Reads the viewer now, and gives a function that draws one preview in the worker."""
        in_use, pixel_size = self.profile, pixel_size_of(image)
        settings = self._settings_of(editor) if editor else self._settings()
        index = editor.slice_index if editor else layers.slice_count(image) // 2
        shown = editor.slice_to_save(index) != 0 if editor else None

        def draw() -> Preview:
            with naming(image.name):
                pixels = layers.grey_pixels(image, index)
                after = segment_with(pixels, settings, pixel_size, profile).mask
                before = shown
                if before is None:
                    before = segment_with(pixels, settings, pixel_size, in_use).mask
            return Preview.of(image.name, pixels, before, after)

        return draw

    def use(self, profile: Profile) -> str:
        kept = self._keep_beside_masks(profile)
        if self.profile is None or self.profile.digest != profile.digest:
            self._workspace.profiles.append(profile)
        return f"The profile is {kept}" if kept else "The profile is saved with any mask it made."

    def take_back(self) -> None:
        earlier = self._workspace.profiles[:-1]
        self._keep_beside_masks(earlier[-1] if earlier else None)
        self._workspace.profiles = earlier

    def detect_unreviewed(self) -> Steps[_Outcome]:
        targets = [
            _Target(editor, image, image.data, self._settings_of(editor))
            for editor, image in self._masks()
            if _is_untouched(editor) and not has_profile(editor.draft.info, self.profile)
        ]
        return _detect(targets, self.profile)

    def conclude(self, result: _Outcome, tell: Callable[[list[AsocemError]], None]) -> None:
        detections, errors = result
        for target, found in detections:
            editor = target.editor
            # The user may have painted on it meanwhile, or removed it.
            is_there = (editor, target.image) in self._masks() and target.image.data is target.data
            if is_there and _is_untouched(editor):
                editor.apply_detection(found.labels, found.draft, keep_corrections=False)
        tell(errors)

    def _masks(self) -> list[tuple[MaskEditor, Image]]:
        """Our masks, with their images. In a layer that the user began, all dirt seems cleared."""
        review = self._in_review()
        return [
            (editor, image)
            for editor in self._workspace.masks.editors
            if (image := editor.image) is not None
            and not editor.is_adopted
            and editor is not review
            and editor.labels.shape == layers.full_shape(image)
        ]

    def _settings_of(self, editor: MaskEditor) -> Settings:
        return settings_of(editor.draft.info) or self._settings()

    def _keep_beside_masks(self, profile: Profile | None) -> Path | None:
        """Beside the first corrected mask that has a file."""
        paths = (editor.draft.path for editor, _ in self._masks() if _holds_work(editor))
        if (path := next(filter(None, paths), None)) is None:
            return None
        profiles = MaskStore(path.parent).profiles
        profiles.choose(profile)
        return profiles.chosen_path


def _holds_work(editor: MaskEditor) -> bool:
    draft = editor.draft
    if draft.is_edited(editor.labels_to_save()):
        return True
    path = draft.path
    return path is not None and MaskStore(path.parent).is_work(path.name, draft.info)


def _is_untouched(editor: MaskEditor) -> bool:
    return editor.draft.info.method is not None and not (_holds_work(editor) or editor.has_marks())


def _learn(
    examples: list[tuple[Image, int, Mask, Settings]],
) -> Steps[tuple[Profile, list[AsocemError]]]:
    learner, errors = Learner(), []
    for done, (image, index, mask, settings) in enumerate(examples):
        yield done, len(examples)
        try:
            with naming(image.name):
                learner.add(layers.grey_pixels(image, index), mask, settings, pixel_size_of(image))
        except AsocemError as error:
            errors.append(error)
    return Profile.of(learner.lessons()), errors


def _detect(targets: list[_Target], profile: Profile | None) -> Steps[_Outcome]:
    detections, errors = [], []
    for target in targets:
        try:
            detections.append(
                (target, (yield from detect_in(target.image, target.settings, profile)))
            )
        except AsocemError as error:
            errors.append(error)
    return detections, errors
