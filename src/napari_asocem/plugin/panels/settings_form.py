"""The fields for a detection: the image, the diameter, and the rest folded away."""

from collections.abc import Callable

from magicgui.widgets import ComboBox, FloatSpinBox, LineEdit
from napari.layers import Image

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import METHODS, STRICTNESS_RANGE, Length, Settings
from napari_asocem.plugin.qt.controls import Button, Group, field

_AUTO = "auto"
_STRICTNESS_STEP = 0.1


class SettingsForm(Group):
    def __init__(self, images: Callable[[], list[Image]]) -> None:
        defaults = Settings()
        self.image = ComboBox(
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
            value=str(defaults.margin),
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
        self.diameter.native.setPlaceholderText(_AUTO)
        self.pixel_size.native.setPlaceholderText("from the file")
        self.more = Group(
            field(self.strictness), field(self.margin), field(self.method), field(self.pixel_size)
        )
        self.more_button = Button("", self._toggle_more, "Strictness, margin, method, pixel size")
        self.more_button.native.setStyleSheet("text-align: left; background: none")
        super().__init__(field(self.image), field(self.diameter), self.more_button, self.more)
        self._unfold(False)

    def settings(self) -> Settings:
        """Raises `AsocemError` if a field makes no sense."""
        diameter = self.diameter.value.strip()
        return Settings(
            diameter=None if diameter.lower() in ("", _AUTO) else Length.parse(diameter),
            method=self.method.value,
            strictness=round(self.strictness.value, self.strictness.native.decimals()),
            margin=Length.parse(self.margin.value.strip() or "0"),
            pixel_size=_parse_pixel_size(self.pixel_size.value.strip()),
        )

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
