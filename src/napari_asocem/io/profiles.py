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

# Raise it too when the channels, rings or traits change, since the numbers then mean other things.
FORMAT_VERSION = 1
_SIGNATURE = "napari-asocem profile"
# Far more than any profile has. A micrograph given by mistake is not read to its end.
_MOST_BYTES = 2**20
_DIGITS = 6


class Profile(Lessons):
    """What to mask as well, and what to leave. Get one from `learn` or `Profile.load`.

    `describe` says it in a sentence, and ``is_empty`` whether nothing was learned.

    Examples
    --------
    >>> learn(examples).save("beads.json")
    >>> found = segment(image, profile=Profile.load("beads.json"))
    """

    @classmethod
    def of(cls, lessons: Lessons) -> Self:
        """Rounded as in the file, so that it gives the same masks before and after saving."""
        return cls(**vars(lessons_from(_rounded(asdict(lessons)))))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a profile's file.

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
        """Write it as JSON, whole or not at all. It replaces any file of that name."""
        content = {"kind": _SIGNATURE, "format": FORMAT_VERSION, "summary": self.describe()}
        lines = [
            f" {json.dumps(key)}: {json.dumps(value)}"
            for key, value in (content | asdict(self)).items()
        ]
        with atomic_write(path, durable=True) as file:
            file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())

    @cached_property
    def digest(self) -> str | None:
        """What a mask records of it; ``None`` if it is empty, which is the same as no profile."""
        content = asdict(self) | {"corrected": None}
        text = json.dumps(content, sort_keys=True)
        return None if self.is_empty else hashlib.sha256(text.encode()).hexdigest()[:12]


def _parse(data: bytes) -> dict[str, Any]:
    advice = "give a file that asocem learn or Profile.save wrote"
    try:
        stored = json.loads(data) if len(data) <= _MOST_BYTES else None
    except (ValueError, RecursionError) as error:
        raise AsocemError(f"not a profile, or a damaged one ({error}); {advice}") from error
    if not isinstance(stored, dict) or stored.get("kind") != _SIGNATURE:
        raise AsocemError(f"not a profile; {advice}")
    if type(version := stored.get("format")) is not int:
        raise AsocemError("the profile is damaged (format is not a whole number); restore it")
    if version != FORMAT_VERSION:
        raise AsocemError(
            f"profile format {version} is unknown to this release; upgrade napari-asocem"
        )
    return stored


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return [_rounded(each) for each in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value
