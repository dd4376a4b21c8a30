"""The weights of the two tests. `benchmarks/fit_weights.py` fits them, and writes this file."""

EDGE = {
    "unbroken": 2.84,
    "differs_beside": 2.16,
    "differs_throughout": 4.79,
    "darker": 2.55,
    "grainier": 5.09,
    "lip": 0.51,
    "ridge": -4.2,
    "bias": -16.52,
}

DIRT = {
    "depth": -2.77,
    "contrast": 4.42,
    "clutter": -8.38,
    "skirt": -1.76,
    "same_size": -2.7,
    "same_depth": -1.7,
    "one_kind": -2.71,
    "none_paler": -1.96,
    "size": 2.12,
    "compactness": 3.25,
    "roundness": 4.25,
    "along_film": -6.29,
    "along_border": -1.45,
    "width": 8.9,
    "solidity": 7.34,
    "roughness": -0.93,
    "steepness": 5.09,
    "sharpness": 4.74,
    "gaps": -10.51,
    "fringe": 9.16,
    "bias": 0.61,
}
