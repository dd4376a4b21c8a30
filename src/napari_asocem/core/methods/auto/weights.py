"""The weights of the tests, as `benchmarks/fit_weights.py` prints them."""

EDGE = dict(
    unbroken=2.8,
    differs_beside=4.0,
    differs_throughout=4.9,
    darker=3.5,
    grainier=3.6,
    lip=1.4,
    bias=-18.7,
)
DIRT = dict(
    excess=9.92,
    depth=-5.39,
    skirt=-1.92,
    alike=-4.46,
    gaps=-17.32,
    steepness=4.93,
    roughness=-1.46,
    width=15.22,
    fringe=12.81,
    roundness=8.03,
    clutter=-10.4,
    contrast=5.1,
    others=0,
    bias=-5.88,
)
