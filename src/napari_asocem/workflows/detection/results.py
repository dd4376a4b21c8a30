"""What a run is asked to do with each input, and what became of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import DEFAULT_MASK_BIN, Settings
from napari_asocem.dataset.claiming import MicrographEntry
from napari_asocem.dataset.ledger import Check
from napari_asocem.io.mask_header import MaskInfo

if TYPE_CHECKING:
    from napari_asocem.io.profiles import Profile


@dataclass(frozen=True)
class Job:
    """``overwrite`` replaces masks that are up to date; ``overwrite_edited``, a person's work.

    The ``profile`` itself goes to every worker, so its file may change or vanish during a run.
    """

    settings: Settings
    mask_bin: int = DEFAULT_MASK_BIN
    overwrite: bool = False
    overwrite_edited: bool = False
    profile: "Profile | None" = None


class Outcome(Enum):
    """The values are the words of a run's closing line."""

    DETECTED = "detected"
    UP_TO_DATE = "up to date"
    KEPT = "kept as edited or accepted"
    IS_MASK = "skipped as masks"
    FAILED = "failed"
    NOT_REACHED = "not reached"


@dataclass(frozen=True, slots=True)
class Result:
    """``info`` is the mask's record, if there is a mask. ``message`` is an error or a warning."""

    entry: MicrographEntry
    outcome: Outcome
    info: MaskInfo | None = None
    message: str = ""
    disk_full: bool = False
    check: Check | None = None

    @property
    def ok(self) -> bool:
        return self.info is not None


def without_masks(results: Iterable[Result]) -> list[Result]:
    """The results that get a row in the summary: all but those of inputs that are masks."""
    return [result for result in results if result.outcome != Outcome.IS_MASK]


def require_micrographs(results: Sequence[Result]) -> None:
    """Masks among the inputs are skipped, which is an error only if there is nothing else."""
    if results and not without_masks(results):
        raise AsocemError(f"{results[0].entry.name}: a mask, not a micrograph; give micrographs")
