import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from napari_asocem.core.numerics.grid import Grid
from napari_asocem.core.numerics.outlines import SmoothRegion
from napari_asocem.core.numerics.runs import Runs
from napari_asocem.core.segmentation import FILM, CellLabels
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask


def test_a_disc_comes_out_rounder_than_its_cells():
    grid = Grid((1000, 1100), 16)
    rows, columns = np.ogrid[:1000, :1100]
    beyond = np.hypot(rows - 480, columns - 555) - 400
    cells = grid.reduce(beyond) < 0
    stepped, smooth = grid.expand(cells), SmoothRegion(cells, grid).full_size()
    assert np.count_nonzero(smooth != (beyond < 0)) < 0.55 * np.count_nonzero(
        stepped != (beyond < 0)
    )
    edge_columns = np.nonzero(np.diff(smooth))[1]
    assert np.bincount(edge_columns % 16).max() < 0.2 * len(edge_columns)


@given(st.data(), st.integers(1, 40), st.integers(1, 40), st.integers(1, 9))
def test_labels_mask_shares_and_the_stored_mask_agree(data, height, width, factor):
    grid = Grid((height, width), factor)
    cells = data.draw(arrays(np.uint8, grid.cell_shape, elements=st.integers(0, 2)))
    coarse = CellLabels(cells, grid)
    labels = coarse.labels()
    np.testing.assert_array_equal(coarse.masked.full_size(), labels != 0)
    assert coarse.masked.share == np.mean(labels != 0)
    assert coarse.film_share() == np.mean(labels == FILM)
    stored = StoredMask.from_labels(coarse, MaskInfo(grid.shape), tells_film=True)
    np.testing.assert_array_equal(stored.cell_labels(), labels)
    np.testing.assert_array_equal(Runs(labels).array(), labels)
    if factor % 2:  # Then a pixel lies at each cell's centre.
        centres = labels[factor // 2 :: factor, factor // 2 :: factor]
        np.testing.assert_array_equal(centres, cells[: len(centres), : centres.shape[1]])
