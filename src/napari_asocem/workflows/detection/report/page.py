"""``report.html``: how dirty the data set is, and whether the masks are right."""

import base64
import os
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from napari_asocem.core.flags.names import MEANINGS, in_order
from napari_asocem.dataset.ledger import Decision
from napari_asocem.io.files import atomic_write
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.workflows.detection.report import charts
from napari_asocem.workflows.detection.report.thumbnails import thumbnail_name, thumbnail_path
from napari_asocem.workflows.detection.results import Outcome, Result

REPORT_FILE = "report.html"
# The first page of pictures is inside the report, so that it can be mailed on its own.
_PAGE = 60
_CLEAN_BELOW, _HEAVY_ABOVE = 0.01, 0.25


@dataclass(frozen=True, slots=True)
class _Card:
    result: Result
    info: MaskInfo
    share: float
    position: int
    decision: Decision | None


def write_report(
    masks_dir: Path, results: Sequence[Result], decisions: Mapping[str, Decision]
) -> None:
    done = [(result, result.info) for result in results if result.info is not None]
    times = charts.acquisition_times([result.entry.name for result, _ in done])
    order = sorted(range(len(done)), key=times.__getitem__) if times else range(len(done))
    cards = [
        _Card(result, info, info.fraction or 0.0, position, decisions.get(result.entry.mask_name))
        for position, (result, info) in enumerate((done[index] for index in order), 1)
    ]
    page = _template().generate(
        title=masks_dir.resolve().name,
        cards=sorted(cards, key=lambda card: -card.share),
        page=_PAGE,
        folder=_shared_folder([result.entry.name for result, _ in done]),
        by_time=bool(times),
        failures=[result for result in results if result.outcome == Outcome.FAILED],
        not_reached=sum(result.outcome == Outcome.NOT_REACHED for result in results),
        warnings=[result for result, _ in done if result.message],
        **(_overview(cards) if cards else {}),
    )
    with atomic_write(masks_dir / REPORT_FILE) as file:
        file.writelines(piece.encode(errors="backslashreplace") for piece in page)


def _shared_folder(names: list[str]) -> str:
    start = os.path.commonprefix(names)  # noqa: RUF071 (cut at a folder below)
    return start[: max(start.rfind("/"), start.rfind(os.sep)) + 1]


def _overview(cards: Sequence[_Card]) -> dict[str, Any]:
    shares = [card.share for card in cards]
    top = charts.axis_top(shares)
    dots = charts.dots(shares, top)
    diameters = [card.info.particle_diameter for card in cards if card.info.particle_diameter]
    return {
        "top": top,
        "bars": charts.histogram(shares, top),
        "dots": dots,
        "trend": charts.trend(dots),
        "mean": statistics.fmean(shares),
        "median": statistics.median(shares),
        "film": statistics.fmean(card.info.film_fraction or 0 for card in cards),
        "clean": sum(card.share < _CLEAN_BELOW and not card.info.flags for card in cards),
        "heavy": sum(share > _HEAVY_ABOVE for share in shares),
        "clean_below": _CLEAN_BELOW,
        "heavy_above": _HEAVY_ABOVE,
        "methods": sorted({card.info.method for card in cards if card.info.method}),
        "diameter": statistics.median(diameters) if diameters else None,
        "flagged": sum(bool(card.info.flags) for card in cards),
        "flag_counts": Counter(flag for card in cards for flag in card.info.flags or ()),
        "unmeasured": sum(card.info.flags is None for card in cards),
        "edited": sum(card.info.edited for card in cards),
        "accepted": sum(card.decision == "accepted" for card in cards),
        "rejected": sum(card.decision == "rejected" for card in cards),
    }


def _picture(result: Result, embedded: bool) -> str:
    if embedded:
        try:
            content = thumbnail_path(result.entry).read_bytes()
        except OSError:
            return ""
        return f"data:image/jpeg;base64,{base64.b64encode(content).decode()}"
    return quote(os.fsencode(thumbnail_name(result.entry)))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = lambda share, decimals=1: f"{share:.{decimals}%}"
    environment.filters["commas"] = "{:,}".format
    environment.globals.update(
        picture=_picture, bin_of=charts.bin_of, in_order=in_order, meanings=MEANINGS
    )
    return environment.get_template("report.html")
