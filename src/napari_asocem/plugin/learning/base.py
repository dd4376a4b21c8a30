"""What the learning panel needs from the masks that it works on."""

from collections.abc import Callable, Generator
from typing import Any, Protocol, TypeVar

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.profiles import Profile
from napari_asocem.workflows.learning.preview import Preview

T = TypeVar("T")
# Runs in the worker, and yields how many of how many are done.
Steps = Generator[tuple[int, int], None, T]


class MaskSet(Protocol):
    """Every method is called in the main thread. What is slow is returned, for the worker."""

    @property
    def profile(self) -> Profile | None:
        """The one in use."""

    def learn(self) -> Steps[tuple[Profile, list[AsocemError]]] | None:
        """Gives the profile and the unusable examples. ``None`` if the user was told why not."""

    def preview(self, profile: Profile) -> Callable[[], Preview | None]:
        """Gives a function that previews it on an unreviewed micrograph, if there is one."""

    def use(self, profile: Profile) -> str:
        """Make it the one in use, and say where it is kept."""

    def take_back(self) -> None:
        """Return to the profile before it, or to none."""

    def detect_unreviewed(self) -> Steps[Any]:
        """Detect the unreviewed masks again, with the profile in use."""

    def conclude(self, result: Any, tell: Callable[[list[AsocemError]], None]) -> None:
        """Show what `detect_unreviewed` returned, and then ``tell`` its failures."""
