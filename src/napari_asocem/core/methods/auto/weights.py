"""The weights of the two tests. `benchmarks/fit_weights.py` fits them, and writes this file."""

EDGE = {
    "unbroken": 2.88,
    "differs_beside": 2.43,
    "differs_throughout": 5.11,
    "darker": 2.65,
    "grainier": 4.75,
    "lip": 0.65,
    "ridge": -4.04,
    "bias": -17.29,
}

DIRT = {
    "depth": -2.96,
    "contrast": 5.05,
    "clutter": -6.67,
    "skirt": -1.9,
    "same_size": -2.66,
    "same_depth": -1.64,
    "one_kind": -3.33,
    "none_paler": -2.07,
    "size": 2.51,
    "compactness": 3.96,
    "roundness": 3.87,
    "along_film": -8.29,
    "along_border": -1.68,
    "width": 6.83,
    "solidity": 8.53,
    "roughness": -0.82,
    "steepness": 5.44,
    "sharpness": 5.82,
    "gaps": -11.2,
    "fringe": 7.08,
    "bias": 0.52,
}
