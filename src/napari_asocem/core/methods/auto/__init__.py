"""The default method, which tells contamination from particles and plain ice.

It proposes many regions, measures properties of each, and masks those whose weighted sum of
properties is high enough. `detect.py` has the stages in order, and docs/method.md explains them.

Besides the words that `napari_asocem.core` defines, these are used here:

map grid
    The working image binned again, to about 256 cells a side. Lengths are in its cells, unless a
    comment names another grid.
background
    The slowly varying intensity that the ice would have with nothing in it or on it.
depth
    How much darker than the background a cell is. Particles and dirt have a positive depth.
grain
    Fine texture, measured as local variance. Carbon film has more of it than ice.
fringe
    The bright band that defocus draws just outside a thick object or the film.
lip
    The thickened, darker rim of the film along the edge of a hole.
"""
