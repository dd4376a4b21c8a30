"""The weights of the two tests. `benchmarks/fit_weights.py` fits them, and writes this file."""

EDGE = {
    "unbroken": 2.83,
    "differs_beside": 3.87,
    "differs_throughout": 4.83,
    "darker": 3.46,
    "grainier": 3.47,
    "lip": 1.34,
    "bias": -18.62,
}

DIRT = {
    "depth": -2.7,
    "contrast": 5.5,
    "clutter": -9.08,
    "skirt": -1.66,
    "same_size": -3.18,
    "same_depth": -1.82,
    "paler_company": 0.81,
    "size": 1.88,
    "compactness": 4.23,
    "roundness": 3.34,
    "along_film": -15.54,
    "along_border": -2.36,
    "width": 6.74,
    "solidity": 9.6,
    "roughness": -1.03,
    "steepness": 4.52,
    "sharpness": 5.97,
    "gaps": -12.98,
    "fringe": 6.67,
    "bias": 3.74,
}
