"""What a RELION project's pipeline says of its files.

The pipeline is a STAR file that lists each job's input and output files ("nodes") with a type.
"""

from contextlib import suppress
from pathlib import Path

from napari_asocem.io.files import absolute
from napari_asocem.io.star import StarFile

PIPELINE_FILE = "default_pipeline.star"
# In RELION 4 and 5, a node's type ends in this if its picks are the starts and ends of filaments.
START_END_TYPE = ".helixstartend"
_NAME, _TYPE = "rlnPipeLineNodeName", "rlnPipeLineNodeTypeLabel"
_JOB_PIPELINE_FILE = "job_pipeline.star"


def project_folder(path: Path) -> Path | None:
    """The folder of the RELION project in which a file lies, or ``None``."""
    folders = absolute(path).parents
    return next((f for f in folders if (f / PIPELINE_FILE).exists() and not _is_job(f)), None)


class StartEndNodes:
    """Tells which pick files hold the starts and ends of filaments, from the pipelines above them.

    Each folder's pipeline is read only once.
    """

    def __init__(self) -> None:
        self._nodes_in: dict[Path, set[Path]] = {}

    def is_node(self, path: Path) -> bool:
        """Whether a pipeline lists this very file as starts and ends."""
        path = absolute(path)
        return path in self._nodes_over(path)

    def is_in_job(self, path: Path) -> bool:
        """Whether the file lies in the folder of a job that has such a node."""
        path = absolute(path)
        return any(path.is_relative_to(node.parent) for node in self._nodes_over(path))

    def _nodes_over(self, path: Path) -> set[Path]:
        for folder in path.parents:
            if folder not in self._nodes_in:
                self._nodes_in[folder] = _start_end_nodes(folder)
        return {node for folder in path.parents for node in self._nodes_in[folder]}


def _is_job(folder: Path) -> bool:
    """Whether this is a job's folder. Those hold a copy of the project's pipeline file too."""
    return (folder / _JOB_PIPELINE_FILE).exists()


def _start_end_nodes(folder: Path) -> set[Path]:
    is_job = _is_job(folder)
    pipeline = folder / (_JOB_PIPELINE_FILE if is_job else PIPELINE_FILE)
    with suppress(OSError):
        if START_END_TYPE.encode() in pipeline.read_bytes():
            project = folder.parent.parent if is_job else folder
            return {project / name for name in _start_end_names(StarFile.read(pipeline))}
    return set()


def _start_end_names(star: StarFile) -> list[str]:
    return [
        name
        for table in star.tables_with(_NAME, _TYPE)
        for name, kind in zip(star.texts(table, _NAME), star.texts(table, _TYPE), strict=True)
        if START_END_TYPE in kind
    ]
