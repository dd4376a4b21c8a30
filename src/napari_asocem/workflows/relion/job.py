"""The steps of a RELION External job: masks, a micrographs table, filtered picks, output nodes."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.core.flags.names import as_word
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.names import location
from napari_asocem.io.files import naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.picks.lists import SUFFIX_FILE_PREFIX
from napari_asocem.io.relion_pipeline import PIPELINE_FILE, START_END_TYPE
from napari_asocem.io.star import StarFile, read_micrograph_table, with_value, write_table
from napari_asocem.io.text import parse_number
from napari_asocem.workflows.detection.results import Job, Result
from napari_asocem.workflows.detection.run import OnResult, decisions_on, detect_all
from napari_asocem.workflows.filtering.marking import FilterResult
from napari_asocem.workflows.filtering.run import run_filter
from napari_asocem.workflows.filtering.settings import FilterSettings
from napari_asocem.workflows.relion.control import NODES_FILE, abort_requested, stop_if_aborted

MICROGRAPHS_FILE = "micrographs.star"
FRACTION_LABEL = "asocemMaskedFraction"
FLAGS_LABEL = "asocemFlags"
_NO_MASK, _NOT_MEASURED = -1.0, "unknown"
_PIXEL_SIZE_LABEL = "rlnMicrographPixelSize"
_PIPELINE_FILE = Path(PIPELINE_FILE)

# The column of the node's type, and the types of micrographs, coordinates and particles.
_NODE_TYPES = {
    "3.1": ("rlnPipeLineNodeType", "1", "2", "3"),
    "4": (
        "rlnPipeLineNodeTypeLabel",
        "MicrographsData.star.relion",
        "MicrographsCoords.star.relion",
        "ParticlesData.star.relion",
    ),
    "5": (
        "rlnPipeLineNodeTypeLabel",
        "MicrographGroupMetadata.star.relion",
        "MicrographCoordsGroup.star.relion",
        "ParticleGroupMetadata.star.relion",
    ),
}


class RelionJob:
    """Paths start at the project's folder, which is the current one. Each step can be aborted."""

    def __init__(
        self,
        folder: Path,
        micrographs: Path,
        coordinates: Path | None,
        particles: Path | None,
        detection: Job,
        rule: FilterSettings,
    ) -> None:
        stop_if_aborted(folder)
        self.folder = folder
        self.masks_dir = folder / "masks"
        self._coordinates, self._particles = coordinates, particles
        self._picks = [path for path in (coordinates, particles) if path]
        self._has_filaments = False
        self._check_files(micrographs)
        self._star, self._table, self._names = read_micrograph_table(micrographs)
        self.micrographs = find_micrographs([micrographs], self.masks_dir)
        with naming(micrographs):
            pixel_size = detection.settings.pixel_size or _common_pixel_size(self._star)
        settings = replace(detection.settings, pixel_size=pixel_size)
        self._detection = replace(detection, settings=settings)
        self._rule = replace(rule, pixel_size=pixel_size)

    def detect(
        self,
        workers: int | None,
        on_result: OnResult,
        on_warning: Callable[[str], None],
        wording: Callable[[str], str],
    ) -> list[Result]:
        results = detect_all(
            self.micrographs,
            self.masks_dir,
            self._detection,
            workers=workers,
            on_result=on_result,
            on_warning=on_warning,
            wording=wording,
            should_stop=partial(abort_requested, self.folder),
        )
        stop_if_aborted(self.folder)
        self._star.text.write(self.folder / MICROGRAPHS_FILE, self._micrograph_lines(results))
        return results

    def filter(self) -> FilterResult:
        if not self._picks:
            return FilterResult()
        between_masks = partial(stop_if_aborted, self.folder)
        result = run_filter(
            self._picks, self.masks_dir, self.folder, self._rule, between_masks, self._names
        )
        self._has_filaments = any(
            (result.filaments_kept, result.filaments_cut, result.filaments_dropped)
        )
        return result

    def write_nodes(self, version: str | None) -> None:
        stop_if_aborted(self.folder)
        version = version or self._version()
        label, *types = _NODE_TYPES[version]
        if version != "3.1" and self._coordinates and (self._rule.pairs or self._has_filaments):
            types[1] += START_END_TYPE
        sources = (Path(MICROGRAPHS_FILE), self._coordinates, self._particles)
        rows = [
            ((self.folder / source.name).as_posix(), node_type)
            for source, node_type in zip(sources, types, strict=True)
            if source and (self.folder / source.name).exists()
        ]
        write_table(self.folder / NODES_FILE, "output_nodes", ["rlnPipeLineNodeName", label], rows)

    def _check_files(self, micrographs: Path) -> None:
        """What would otherwise go wrong only after all the detection."""
        names = [MICROGRAPHS_FILE, *(path.name for path in self._picks)]
        for path, name in zip([micrographs, *self._picks], names, strict=True):
            with naming(path):
                path.open("rb").close()
                if (self.folder / name).exists() and path.samefile(self.folder / name):
                    raise AsocemError(
                        "the job would overwrite this input; choose another job folder"
                    )
                if path != micrographs and names.count(name) > 1:
                    raise AsocemError(f"the job writes another {name} too; rename this one")

    def _micrograph_lines(self, results: list[Result]) -> Iterator[bytes]:
        """The input, with columns for the masked share and the flags, less the rejected rows."""
        table, decisions = self._table, decisions_on(self.masks_dir, results)
        # By file, since a table may spell one micrograph's path in two ways.
        result_of = {location(result.entry.path): result for result in results}
        paths = {name: location(path) for name, path in self.micrographs}
        rows = zip(table.row_lines, self._names, strict=True)
        result_at = {line: result_of[paths[name]] for line, name in rows}
        ours = (FRACTION_LABEL, FLAGS_LABEL)
        added = (label for label in ours if not table.has(label))
        new = {label: column for column, label in enumerate(added, len(table.labels))}
        columns = [new[label] if label in new else table.column(label) for label in ours]
        for index, line in enumerate(self._star.text.lines()):
            if index not in result_at:
                yield line
            elif decisions.get(result_at[index].entry.mask_name) != "rejected":
                row = line
                for column, value in zip(columns, _values(result_at[index].info), strict=True):
                    row = with_value(row, column, value)
                yield row
            if index == table.last_label_line:
                line_end = line[len(line.rstrip(b"\r\n")) :]
                for label, column in new.items():
                    yield f"_{label} #{column + 1}".encode() + line_end

    def _version(self) -> str:
        """The pipeline is written by the RELION that runs us; the inputs may be older."""
        pipeline = _PIPELINE_FILE.read_bytes() if _PIPELINE_FILE.is_file() else b""
        if re.search(rb"_rlnPipeLineNodeType\s", pipeline):
            return "3.1"
        if re.search(rb"^# version 5\d{4}", pipeline or self._star.text.data, re.M):
            return "5"
        old_list = self._coordinates and self._coordinates.name.startswith(SUFFIX_FILE_PREFIX)
        return "3.1" if old_list and not pipeline else "4"


def _values(info: MaskInfo | None) -> tuple[str, str]:
    """A micrograph's masked share and flags, as the table has them."""
    flags = _NOT_MEASURED if info is None or info.flags is None else as_word(info.flags)
    return f"{info.fraction if info else _NO_MASK:.6f}", flags


def _common_pixel_size(star: StarFile) -> float | None:
    """RELION's own pixel size, if all optics groups agree. Otherwise the headers decide."""
    sizes = {
        parse_number(values[table.column(_PIXEL_SIZE_LABEL)], index)
        for table in star.tables_with(_PIXEL_SIZE_LABEL)
        for index, values in star.rows(table)
    }
    return sizes.pop() if len(sizes) == 1 and min(sizes) > 0 else None
