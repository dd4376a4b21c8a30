"""``summary.csv``: a row for each input."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from napari_asocem.core.flags.names import in_order
from napari_asocem.dataset.ledger import Decision
from napari_asocem.io.files import atomic_write
from napari_asocem.workflows.detection.results import Result

SUMMARY_FILE = "summary.csv"
_COLUMNS = (
    "micrograph",
    "mask",
    "status",
    "fraction",
    "film_fraction",
    "particle_diameter",
    "edited",
    "review",
    "message",
    "flags",
    "flags_measured",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_summary(
    masks_dir: Path, results: Sequence[Result], decisions: Mapping[str, Decision]
) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    writer.writerows(_row(result, decisions) for result in results)
    with atomic_write(masks_dir / SUMMARY_FILE) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def _row(result: Result, decisions: Mapping[str, Decision]) -> dict[str, str]:
    entry, info = result.entry, result.info
    row = {
        "micrograph": _as_text(entry.name),
        "status": "ok" if result.ok else "failed",
        "review": decisions.get(entry.mask_name, ""),
        "message": _as_text(result.message),
    }
    if info is not None:
        row["mask"] = _as_text(str(entry.mask_path))
        row["fraction"] = _number(info.fraction, 6)
        row["film_fraction"] = _number(info.film_fraction, 6)
        row["particle_diameter"] = _number(info.particle_diameter, 1)
        row["edited"] = "yes" if info.edited else "no"
        row["flags"] = " ".join(in_order(info.flags))
        row["flags_measured"] = "no" if info.flags is None else "yes"
    return row


def _as_text(text: str) -> str:
    """Each of these texts starts with a path. After ``./`` it is that path, but no formula."""
    return f"./{text}" if text.startswith(_FORMULA_STARTS) else text


def _number(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{decimals}f}"
