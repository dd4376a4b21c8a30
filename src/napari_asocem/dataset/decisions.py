"""What a person decided in review, stored beside the masks."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.files import atomic_write, naming

Decision = Literal["accepted", "rejected"]
Order = Literal["name", "share", "state"]

REVIEW_FILE = "review.json"
FORMAT_VERSION = 1


@dataclass
class ReviewRecord:
    """Masks are named by their POSIX path relative to the masks folder, so that it can move.

    ``current`` is the mask that was on screen last, in a list sorted by ``order``.
    """

    decisions: dict[str, Decision] = field(default_factory=dict)
    current: str | None = None
    order: Order = "name"
    reverse: bool = False


def read_decisions(masks_dir: Path) -> dict[str, Decision]:
    """Each reviewed mask's decision; empty if the folder was never reviewed."""
    return read_record(masks_dir).decisions


def read_record(masks_dir: Path) -> ReviewRecord:
    path = masks_dir / REVIEW_FILE
    with naming(path):
        try:
            return _parse(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return ReviewRecord()


def write_record(masks_dir: Path, record: ReviewRecord) -> None:
    stored = {"format": FORMAT_VERSION, **vars(record)}
    with atomic_write(masks_dir / REVIEW_FILE) as file:
        file.write(json.dumps(stored, indent=1).encode() + b"\n")


def _parse(content: bytes) -> ReviewRecord:
    try:
        stored = json.loads(content)  # Given bytes, it copes with a byte-order mark and UTF-16.
        if stored["format"] != FORMAT_VERSION:
            raise AsocemError(
                f"review format {stored['format']} is unknown to this release; "
                "upgrade napari-asocem"
            )
        for mask, decision in stored["decisions"].items():
            if decision not in get_args(Decision):
                raise ValueError(f"{mask} is neither accepted nor rejected")
        order = stored["order"] if stored.get("order") in get_args(Order) else ReviewRecord.order
        return ReviewRecord(
            stored["decisions"], stored.get("current"), order, bool(stored.get("reverse"))
        )
    except AsocemError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise AsocemError(
            f"the review decisions are damaged ({error}); mend the file, or delete it to start over"
        ) from error
