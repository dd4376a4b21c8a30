"""The profiles that lie beside the masks. Every one that made a mask there is kept."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import cannot_write

if TYPE_CHECKING:
    from napari_asocem.io.profiles import Profile

CHOSEN_FILE, _KEPT_FOLDER = "profile.json", "profiles"


class KeptProfiles:
    """``profiles/`` has each under its digest. ``profile.json`` is the one chosen in napari."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.chosen_path = folder / CHOSEN_FILE

    def path_of(self, digest: str) -> Path:
        return self._folder / _KEPT_FOLDER / f"{re.sub('[^0-9a-f]', '', digest)}.json"

    def keep(self, profile: "Profile | None") -> None:
        if profile and profile.digest and not (path := self.path_of(profile.digest)).exists():
            profile.save(path)

    def with_digest(self, digest: str) -> "Profile":
        """The one that a mask records. Raises `AsocemError` if it is gone or has been changed."""
        path = self.path_of(digest)
        if (profile := _load(path)).digest != digest:
            raise AsocemError(f"{path}: has been changed since it made these masks; restore it")
        return profile

    def chosen(self) -> "Profile | None":
        return _load(self.chosen_path) if os.path.lexists(self.chosen_path) else None

    def choose(self, profile: "Profile | None") -> None:
        """Write ``profile.json``, or remove it. The profile that it held stays in ``profiles/``."""
        self.keep(self.chosen())
        self.keep(profile)
        if profile:
            profile.save(self.chosen_path)
            return
        try:
            self.chosen_path.unlink(missing_ok=True)
        except OSError as error:
            raise cannot_write(self.chosen_path, error) from error


def _load(path: Path) -> "Profile":
    from napari_asocem.io.profiles import Profile  # Slow to load, and most runs have none.

    return Profile.load(path)
