"""Picks in STAR syntax: RELION's (as Warp and the KLT picker write too), crYOLO's and Xmipp's."""

from dataclasses import dataclass

from napari_asocem.core.errors import AsocemError
from napari_asocem.io.picks.base import Columns, NotPicksError, PickCollector, TextPicks
from napari_asocem.io.star import MICROGRAPH_NAME, StarFile, StarTable, split_values

# RELION and Xmipp leave out a table without rows, so a file may hold only these blocks.
_PREAMBLE_BLOCKS = ("optics", "general", "global", "header")
# This block of a .cbox holds the vertices of drawn filaments. The picks are in another block.
_FILAMENT_PATHS_BLOCK = "filament_vertices"

# A table with one of these columns holds particles or segments, never the ends of filaments.
_LABELS_OF_PARTICLES = ("rlnImageName", "rlnHelicalTrackLength", "rlnHelicalTrackLengthAngst")


@dataclass(frozen=True)
class Dialect:
    """The labels under which a program stores picks."""

    x: str
    y: str
    micrograph: tuple[str, ...] = (MICROGRAPH_NAME, "rlnMicrographMovieName")
    size: tuple[str, str] | None = None

    def columns(self, table: StarTable) -> Columns:
        if self.size and not table.has(*self.size):
            raise AsocemError(
                f"the boxes have no _{self.size[0]} and _{self.size[1]}, so their centres are "
                "unknown; export them again"
            )
        return Columns(
            table.column(self.x),
            table.column(self.y),
            next((table.column(label) for label in self.micrograph if table.has(label)), None),
            (table.column(self.size[0]), table.column(self.size[1])) if self.size else None,
        )


RELION = Dialect("rlnCoordinateX", "rlnCoordinateY")
CRYOLO = Dialect("CoordinateX", "CoordinateY", size=("Width", "Height"))
XMIPP = Dialect("xcoor", "ycoor", micrograph=("micrograph",))


def read_star_picks(star: StarFile) -> TextPicks:
    """The picks of every table that has coordinates: Xmipp keeps manual and automatic apart."""
    collector = PickCollector(star.text, lambda index, line: split_values(line))
    found = [
        (table, dialect)
        for dialect in (RELION, CRYOLO, XMIPP)
        for table in star.tables_with(dialect.x, dialect.y)
        if table.block != _FILAMENT_PATHS_BLOCK
    ]
    if not found and any(table.block not in _PREAMBLE_BLOCKS for table in star.tables):
        raise NotPicksError(
            f"no table has coordinates (_{RELION.x} and _{RELION.y}); "
            "give a file of picks or particles"
        )
    for table, dialect in found:
        if not table.is_loop:
            raise AsocemError("the coordinates are not in a loop_ table; export them again")
        columns = dialect.columns(table)
        for line_index, values in star.rows(table):
            collector.add(line_index, values, columns)
    is_extracted = any(table.has(label) for table, _ in found for label in _LABELS_OF_PARTICLES)
    is_boxes = any(dialect is CRYOLO for _, dialect in found)
    return collector.finish(paired=False if is_extracted or is_boxes else None)
