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
    "depth": -2.93,
    "contrast": 5.0,
    "clutter": -6.79,
    "skirt": -1.69,
    "same_size": -2.7,
    "same_depth": -1.58,
    "one_kind": -3.07,
    "none_paler": -2.1,
    "size": 2.34,
    "compactness": 3.39,
    "roundness": 4.16,
    "along_film": -7.06,
    "along_border": -1.34,
    "width": 6.68,
    "solidity": 7.88,
    "roughness": -0.82,
    "steepness": 5.33,
    "sharpness": 5.24,
    "gaps": -11.22,
    "fringe": 7.73,
    "bias": 0.82,
}
