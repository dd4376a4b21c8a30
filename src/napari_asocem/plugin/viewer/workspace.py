"""What the user is working on in one viewer. This needs no widget, and outlives it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self
from weakref import WeakKeyDictionary, WeakValueDictionary

from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, QTimer, Signal  # type: ignore[attr-defined]

from napari_asocem.core.arrays import Array
from napari_asocem.dataset.drafts import Draft
from napari_asocem.io.profiles import Profile
from napari_asocem.plugin.viewer import layers, placement
from napari_asocem.plugin.viewer.editor import MaskEditor
from napari_asocem.plugin.viewer.masks import OpenMasks
from napari_asocem.plugin.viewer.pairing import Fit
from napari_asocem.plugin.viewer.stage import Stage
from napari_asocem.plugin.viewer.tools import prepare_brush
from napari_asocem.plugin.viewer.versions import connect_first, grid_of, set_scale_bar


class Workspace(QObject):
    """The image that is worked on is the one in sight.

    Choosing a layer brings its image into sight, and bringing another into sight chooses that.
    Unless the widget is open (``has_widget``), this holds only while one of our masks is chosen.
    """

    changed = Signal()
    work_deleted = Signal(object)

    _of_viewer: ClassVar[WeakValueDictionary[int, Any]] = WeakValueDictionary()

    @classmethod
    def of(cls, viewer: ViewerModel) -> Self:
        workspace: Self = cls._of_viewer.get(id(viewer)) or cls(viewer)
        cls._of_viewer[id(viewer)] = workspace
        return workspace

    @classmethod
    def everywhere(cls) -> list[Self]:
        return list(cls._of_viewer.values())

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self.viewer, self.has_widget = viewer, False
        self.profiles: list[Profile] = []  # For the open images. The last is in use.
        self.masks, self.stage = OpenMasks(viewer, self.announce_change), Stage(viewer)
        self._overlays: WeakKeyDictionary[Layer, Image] = WeakKeyDictionary()
        self._image: Image | None = None
        self._has_chosen, self._is_settling, self._is_measured = True, False, False
        # napari announces some changes before it makes them, and most of them many times.
        self._announcement = QTimer(self, singleShot=True, interval=0)
        self._announcement.timeout.connect(self._announce)
        events = viewer.layers.events
        # napari holds a lambda strongly, which keeps this object for as long as the viewer.
        events.inserted.connect(lambda event: self._take_in(event.value))
        # Before napari draws the new layer, and warns of its units.
        connect_first(events.inserted, lambda: placement.unify_units(viewer.layers))
        events.removed.connect(self._follow_layers)
        events.reordered.connect(self.announce_change)
        viewer.layers.selection.events.active.connect(self._note_choice)
        grid_of(viewer).events.enabled.connect(self._note_choice)
        for layer in viewer.layers:
            self._take_in(layer)

    @property
    def image(self) -> Image | None:
        self._settle_if_due()
        return self._image

    @property
    def editor(self) -> MaskEditor | None:
        """The editor of the selected layer, or else of the image's mask."""
        image = self.image
        return self.masks.owner_of(self.viewer.layers.selection.active) or self.editor_of(image)

    def editor_of(self, image: Image | None, *, to_replace: bool = False) -> MaskEditor | None:
        """The editor of the image's selected mask, or else of its newest.

        With ``to_replace``, only of a mask that a detection may replace: one of ours, which is
        paired with the image by more than its shape.
        """
        active = self.viewer.layers.selection.active
        own = [e for e in self.masks.editors if image is not None and e.image is image]
        if to_replace:
            own = [e for e in own if not e.is_adopted and e.fit > Fit.SHAPE]
        return max(reversed(own), key=lambda editor: editor.owns(active), default=None)

    def choose(self, image: Image) -> None:
        """Work on this image from now on."""
        if self._image_under(self.viewer.layers.selection.active) is not image:
            editor = self.editor_of(image)
            self.viewer.layers.selection.active = editor.mask if editor else image
        self._note_choice()
        self._settle_if_due()

    def add_mask(self, image: Image, labels: Array, draft: Draft) -> MaskEditor:
        name, over = layers.mask_name(image.name), placement.placement_of(image, labels.ndim)
        editor = self.masks.add(Layer.create(*layers.mask_layer(labels, draft, name, over)))
        editor.image, editor.fit = image, Fit.PIXELS
        prepare_brush(self.viewer.add_layer(editor.mask))
        return editor

    def add_overlay(self, layer: Layer, image: Image) -> None:
        """Add a layer, such as picks, that belongs to an image."""
        self._overlays[layer] = image
        with self._same_choice():
            self.viewer.add_layer(layer)

    def remove_overlay(self, layer: Layer) -> None:
        with self._same_choice():
            if layer in self.viewer.layers:
                self.viewer.layers.remove(layer)

    @contextmanager
    def _same_choice(self) -> Iterator[None]:
        """Keep the selected layer selected, so that the user can go on painting."""
        active = self.viewer.layers.selection.active
        yield
        if active is not None and active in self.viewer.layers:
            self.viewer.layers.selection.active = active

    def announce_change(self) -> None:
        if not self._is_settling:
            self._announcement.start()

    def _announce(self) -> None:
        self._settle()
        self.changed.emit()

    def _note_choice(self) -> None:
        self._has_chosen = self._has_chosen or not self._is_settling
        self.announce_change()

    def _take_in(self, layer: Layer) -> None:
        if isinstance(layer, Image):
            layers.widen_contrast_slider(layer)
            events = layer.events
            for event in (events.visible, events.name, events.opacity, events.blending):
                event.connect(self.announce_change)
            for event in placement.move_events(layer):
                event.connect(self._follow_move)
        self._follow_layers()
        self._unify_units()
        if isinstance(layer, Image):
            self._show_scale_of(layer)

    def _unify_units(self) -> None:
        placement.unify_units(self.viewer.layers)
        if placement.resize_nominal(self.viewer.layers):
            self.viewer.reset_view()

    def _follow_layers(self) -> None:
        self.masks.follow_layers(self._likeliest_images())
        self._follow_move()

    def _likeliest_images(self) -> list[Image]:
        return sorted(self.stage.images(), key=lambda image: image is self._image)[::-1]

    def _follow_move(self) -> None:
        for image in self.stage.images():
            for overlay in self._lying_on(image):
                placement.place(overlay, placement.placement_of(image, overlay.ndim))
        self.announce_change()

    def _lying_on(self, image: Image) -> list[Layer]:
        return [
            layer
            for layer in self.viewer.layers
            if layer is not image and self._image_under(layer) is image
        ]

    def _image_under(self, layer: Layer | None) -> Image | None:
        if layer is None or isinstance(layer, Image):
            return layer
        editor = self.masks.owner_of(layer)
        image = editor.image if editor else self._overlays.get(layer)
        return image if image is not None and image in self.viewer.layers else None

    def _settle_if_due(self) -> None:
        if self._announcement.isActive() and not self._is_settling:
            self._settle()

    def _settle(self) -> None:
        """Bring the layers' order, visibility and units in line with the user's last change."""
        self._is_settling = True
        try:
            for deleted in self.masks.keep_deleted():
                self.work_deleted.emit(deleted)
            if self.has_widget:
                self.masks.adopt(self.viewer.layers.selection.active, self._likeliest_images())
            self._unify_units()
            self._follow_move()
            self._find_image()
            for image in self.stage.images():
                self.stage.arrange(image, self._lying_on(image))
            chosen = self.masks.owner_of(self.viewer.layers.selection.active)
            for editor in self.masks.editors:
                # Somebody else's layer that never lay on one image is theirs to arrange.
                is_ours = not editor.is_adopted or editor.fit > Fit.NONE
                if editor.image is None and (is_ours or editor is chosen):
                    self.stage.arrange_stray(editor.own_layers, is_chosen=editor is chosen)
            if self._image is not None:
                self._show_scale_of(self._image)
        finally:
            self._is_settling = False

    def _find_image(self) -> None:
        """Decide which image is worked on: a newly selected one, or else the one in sight."""
        selection, images, before = self.viewer.layers.selection, self.stage.images(), self._image
        in_charge = self.has_widget or self.masks.owner_of(selection.active) is not None
        chosen = self._image_under(selection.active)
        image = chosen or (before if before in images else images[-1] if images else None)
        if in_charge and chosen is not None and self._has_chosen:
            self.stage.uncover(chosen)
        elif image is not None and (others := self.stage.in_place_of(image)):
            image = others[-1]
            if in_charge and chosen is not None:
                editor = self.editor_of(image)
                selection.active = editor.mask if editor else image
        self._image, self._has_chosen = image, False
        if in_charge and image is not None:
            placement.keep_in_slice(self.viewer, image)
        # The view stays for an image of the same size, so that the two can be compared.
        framed = before or (images[0] if images else None)
        if in_charge and image and framed and not placement.same_extent(image, framed):
            placement.fit_view(self.viewer, image)

    def _show_scale_of(self, image: Image) -> None:
        """Show the scale bar if the pixel size is known. Only on a change: users switch it too."""
        is_measured = placement.pixel_size_of(image) is not None
        if is_measured != self._is_measured:
            self._is_measured = is_measured
            set_scale_bar(self.viewer, image if is_measured else None)
