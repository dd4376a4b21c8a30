"""The fields for a detection: the image, the diameter, and the rest folded away."""

from collections.abc import Callable
from contextlib import suppress

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, LineEdit
from napari.layers import Image
from qtpy.QtCore import Qt

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import METHODS, STRICTNESS_RANGE, Length, Settings
from napari_asocem.plugin.qt.controls import Button, Group, field

_AUTO = "auto"
_STRICTNESS_STEP = 0.1


class _ImageChoice(ComboBox):
    def reset_choices(self, *_: object) -> None:
        """napari calls this whenever a layer comes or goes, which is no choice of the user's."""
        with self.changed.blocked():
            super().reset_choices()


class SettingsForm(Group):
    """``submit`` is called when Return is pressed in a field."""

    def __init__(self, images: Callable[[], list[Image]], submit: Callable[[], None]) -> None:
        self._suggested = defaults = Settings()
        self._submit = submit
        self.image = _ImageChoice(
            name="image",
            label="Image",
            choices=lambda _: [(image.name, image) for image in images()],
            tooltip="The micrograph in which to detect contamination",
        )
        self.diameter = LineEdit(
            value=_AUTO,
            name="particle_diameter",
            label="Particle diameter",
            tooltip="In pixels (108) or ångström (190A); auto estimates it from the image",
        )
        self.strictness = FloatSpinBox(
            value=defaults.strictness,
            name="strictness",
            label="Strictness",
            min=STRICTNESS_RANGE[0],
            max=STRICTNESS_RANGE[1],
            step=_STRICTNESS_STEP,
            tooltip="Higher values ask for more evidence, and mask less",
        )
        self.margin = LineEdit(
            value=defaults.margin.as_typed(),
            name="margin",
            label="Margin",
            tooltip="Grow the mask by this many pixels (20) or ångström (30A)",
        )
        self.method = ComboBox(
            value=defaults.method,
            name="method",
            label="Method",
            choices=METHODS,
            tooltip="paper is the published algorithm, and needs the diameter",
        )
        self.pixel_size = LineEdit(
            name="pixel_size",
            label="Pixel size (Å)",
            tooltip="Needed only if the file's is missing or wrong",
        )
        self.invert = CheckBox(
            name="invert",
            text="Inverted contrast",
            tooltip="For an image in which matter is bright, and open ice dark",
        )
        self.diameter.native.setPlaceholderText(_AUTO)
        self.pixel_size.native.setPlaceholderText("from the file")
        self.more = Group(
            field(self.strictness),
            field(self.margin),
            field(self.method),
            field(self.pixel_size),
            self.invert,
        )
        self.more_button = Button(
            "", self._toggle_more, "Strictness, margin, method, pixel size, contrast"
        )
        self.more_button.native.setStyleSheet("text-align: left; background: none")
        super().__init__(field(self.image), field(self.diameter), self.more_button, self.more)
        self._unfold(False)
        self.native.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        for line in (self.diameter, self.margin, self.pixel_size):
            line.native.returnPressed.connect(self._return_pressed)
        self.strictness.native.lineEdit().returnPressed.connect(self._return_pressed)

    def suggest(self, settings: Settings) -> None:
        """Show the settings of the mask on screen, unless the user has typed others."""
        with suppress(AsocemError):
            if settings != self._suggested and self.settings() == self._suggested:
                self.fill_in(settings)

    def fill_in(self, settings: Settings) -> None:
        self.diameter.value = settings.diameter.as_typed() if settings.diameter else _AUTO
        self.strictness.value, self.method.value = settings.strictness, settings.method
        self.margin.value = settings.margin.as_typed()
        self.pixel_size.value = str(settings.pixel_size or "")
        self.invert.value = settings.invert
        self._suggested = self.settings()
        if settings != Settings(settings.diameter):
            self._unfold(True)

    def settings(self) -> Settings:
        """Raises `AsocemError` if a field makes no sense."""
        diameter = self.diameter.value.strip()
        return Settings(
            diameter=None if diameter.lower() in ("", _AUTO) else Length.parse(diameter),
            method=self.method.value,
            strictness=round(self.strictness.value, self.strictness.native.decimals()),
            margin=Length.parse(self.margin.value.strip() or "0"),
            pixel_size=_parse_pixel_size(self.pixel_size.value.strip()),
            invert=self.invert.value,
        )

    def _return_pressed(self) -> None:
        self.native.setFocus()  # Out of the field, so that the keys work.
        self._submit()

    def _toggle_more(self) -> None:
        self._unfold(self.more.native.isHidden())

    def _unfold(self, unfolded: bool) -> None:
        self.more.visible = unfolded
        self.more_button.text = f"{'▾' if unfolded else '▸'} More settings"


def _parse_pixel_size(text: str) -> float | None:
    try:
        return Length.parse(text).value if text else None
    except AsocemError as error:
        raise AsocemError(f"{text!r} is not a pixel size; give ångström, such as 1.06") from error


def describe(settings: Settings) -> str:
    """In a few words, without what is at its default."""
    defaults = Settings()
    parts = {
        f"diameter {settings.diameter or _AUTO}": True,
        f"method {settings.method}": settings.method != defaults.method,
        f"strictness {settings.strictness:g}": settings.strictness != defaults.strictness,
        f"margin {settings.margin}": settings.margin.value > 0,
        f"{settings.pixel_size} Å a pixel": settings.pixel_size is not None,
        "inverted": settings.invert,
    }
    return ", ".join(part for part, is_shown in parts.items() if is_shown)
