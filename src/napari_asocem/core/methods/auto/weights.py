"""The weights of the two tests. `benchmarks/fit_weights.py` fits them, and writes this file."""

EDGE = {
    "unbroken": 2.84,
    "differs_beside": 2.17,
    "differs_throughout": 4.84,
    "darker": 2.55,
    "grainier": 5.07,
    "lip": 0.53,
    "ridge": -4.2,
    "bias": -16.55,
}

DIRT = {
    "depth": -2.85,
    "contrast": 4.99,
    "clutter": -6.61,
    "skirt": -1.72,
    "same_size": -2.67,
    "same_depth": -1.59,
    "one_kind": -3.14,
    "none_paler": -2.08,
    "size": 2.33,
    "compactness": 3.42,
    "roundness": 4.16,
    "along_film": -7.09,
    "along_border": -1.39,
    "width": 6.6,
    "solidity": 7.88,
    "roughness": -0.84,
    "steepness": 5.3,
    "sharpness": 5.25,
    "gaps": -10.9,
    "fringe": 7.75,
    "bias": 0.89,
}
