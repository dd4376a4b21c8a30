"""Profiles: what was learned from corrections, and its JSON file."""

import hashlib
import json
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from napari_asocem.core.editing.learning.lessons import Lessons
from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import PathLike, atomic_write, naming
from napari_asocem.io.profile_fields import lessons_from
from napari_asocem.io.text import decode

# The stored numbers are measurements defined in core/editing/learning (channels, rings and traits).
# Increase this when those definitions change, as well as when the file's layout does.
FORMAT_VERSION = 1
_SIGNATURE = "napari-asocem profile"
# Far more than any profile has. A micrograph given by mistake is not read to its end.
_MOST_BYTES = 2**20
# The significant digits to which learned numbers are rounded.
_DIGITS = 6


class Profile(Lessons):
    """What was learned from corrected masks: objects to mask as well, and objects to leave.

    Get one from `learn` or `Profile.load`, and give it to `segment`. `describe` returns what was
    learned as a sentence.

    Attributes
    ----------
    is_empty
        Whether nothing was learned, so that the profile changes no mask.
    digest
        A short text that identifies the profile in a mask's header; ``None`` if it is empty.

    Examples
    --------
    >>> from napari_asocem import Profile, learn, segment
    >>> from napari_asocem.simulate import Scene, simulate
    >>> first, second = (simulate(Scene(beads=40, pixel_size=7.5), seed) for seed in (0, 1))
    >>> corrected = segment(first.image).mask | first.beads
    >>> learn([(first.image, corrected)]).save("beads.json")
    >>> found = segment(second.image, profile=Profile.load("beads.json"))
    >>> bool(found.mask[second.beads].mean() > 0.5)
    True
    """

    @classmethod
    def of(cls, lessons: Lessons) -> Self:
        """Make a profile of ``lessons``, rounded as in the file so that saving changes no mask."""
        return cls(**vars(lessons_from(_rounded(asdict(lessons)))))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a profile's file.

        Parameters
        ----------
        path
            A JSON file that `save`, ``asocem learn`` or the widget wrote.

        Returns
        -------
        Profile
            Equal to the one that was saved.

        Raises
        ------
        AsocemError
            If the file is missing, damaged, not a profile, or from a later release.
        """
        with naming(path):
            with Path(path).open("rb") as file:
                stored = _parse(file.read(_MOST_BYTES + 1))
            try:
                return cls(**vars(lessons_from(stored)))
            except ValueError as error:
                raise AsocemError(
                    f"the profile is damaged ({error}); restore it, or learn it again"
                ) from error

    def save(self, path: PathLike) -> None:
        """Write the profile as JSON, whole or not at all.

        Parameters
        ----------
        path
            Any file of that name is replaced, and missing folders are made.

        Raises
        ------
        AsocemError
            If the file cannot be written.
        """
        content = {"kind": _SIGNATURE, "format": FORMAT_VERSION, "summary": self.describe()}
        lines = [
            f" {json.dumps(key)}: {json.dumps(value)}"
            for key, value in (content | asdict(self)).items()
        ]
        with atomic_write(path, durable=True) as file:
            file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())

    @cached_property
    def digest(self) -> str | None:
        """Identifies what was learned. An empty profile acts like none, so it has ``None``."""
        content = asdict(self) | {"corrected": None}
        text = json.dumps(content, sort_keys=True)
        return None if self.is_empty else hashlib.sha256(text.encode()).hexdigest()[:12]


def _parse(data: bytes) -> dict[str, Any]:
    advice = "give a file that asocem learn or Profile.save wrote"
    try:
        stored = _load_json(data) if len(data) <= _MOST_BYTES else None
    except (ValueError, RecursionError) as error:
        raise AsocemError(f"not a profile, or a damaged one ({error}); {advice}") from error
    if not isinstance(stored, dict) or stored.get("kind") != _SIGNATURE:
        raise AsocemError(f"not a profile; {advice}")
    # Programs that have only one type of number may write the version as 1.0.
    if type(version := stored.get("format")) not in (int, float):
        raise AsocemError("the profile is damaged (format is not a number); restore it")
    if version != FORMAT_VERSION:
        raise AsocemError(
            f"profile format {version} is unknown to this release; upgrade napari-asocem"
        )
    return stored


def _load_json(data: bytes) -> Any:
    try:
        return json.loads(data)  # Given bytes, it copes with a byte-order mark and UTF-16.
    except UnicodeDecodeError:  # An editor on Windows may save the summary's "Å" in its code page.
        return json.loads(decode(data))


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return [_rounded(each) for each in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value
