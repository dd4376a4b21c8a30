"""``summary.csv``: a row for each input."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from napari_asocem.core.flags.names import in_order
from napari_asocem.dataset.ledger import Decision
from napari_asocem.io.files import atomic_write
from napari_asocem.workflows.detection.results import Result

SUMMARY_FILE = "summary.csv"
_DECIMALS = {"fraction": 6, "film_fraction": 6, "particle_diameter": 1}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class SummaryRow(TypedDict):
    """The columns, in order. What only a mask can tell is ``None`` for an input that failed."""

    micrograph: str
    mask: str | None
    status: Literal["ok", "failed"]
    fraction: float | None
    film_fraction: float | None
    particle_diameter: float | None
    edited: bool | None
    review: Decision | None
    message: str
    flags: frozenset[str]
    flags_measured: bool | None


def summary_rows(results: Sequence[Result], decisions: Mapping[str, Decision]) -> list[SummaryRow]:
    return [_row(result, decisions.get(result.entry.mask_name)) for result in results]


def write_summary(
    masks_dir: Path, results: Sequence[Result], decisions: Mapping[str, Decision]
) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(SummaryRow.__annotations__)
    for row in summary_rows(results, decisions):
        writer.writerow(_cell(column, value) for column, value in row.items())
    with atomic_write(masks_dir / SUMMARY_FILE) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def _row(result: Result, decision: Decision | None) -> SummaryRow:
    info = result.info
    return SummaryRow(
        micrograph=result.entry.name,
        mask=str(result.entry.mask_path) if info else None,
        status="ok" if info else "failed",
        fraction=info.fraction if info else None,
        film_fraction=info.film_fraction if info else None,
        particle_diameter=info.particle_diameter if info else None,
        edited=info.edited if info else None,
        review=decision,
        message=result.message,
        flags=frozenset(info.flags or () if info else ()),
        flags_measured=info.flags is not None if info else None,
    )


def _cell(column: str, value: Any) -> str:
    if value is None:
        return ""
    if column in _DECIMALS:
        return f"{value:.{_DECIMALS[column]}f}"
    if column == "flags":
        return " ".join(in_order(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    # Such a text starts with a path. After ./ it is the same path, but no spreadsheet's formula.
    return f"./{value}" if value.startswith(_FORMULA_STARTS) else str(value)
