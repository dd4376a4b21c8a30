"""The weights of the two tests. `benchmarks/fit_weights.py` fits them, and writes this file."""

EDGE = {
    "unbroken": 2.78,
    "differs_beside": 3.61,
    "differs_throughout": 4.81,
    "darker": 3.37,
    "grainier": 3.68,
    "lip": 1.33,
    "bias": -18.13,
}

DIRT = {
    "depth": -2.54,
    "contrast": 5.41,
    "clutter": -8.56,
    "skirt": -1.55,
    "same_size": -3.09,
    "same_depth": -1.74,
    "paler_company": 0.82,
    "size": 1.56,
    "compactness": 3.53,
    "roundness": 3.7,
    "along_film": -12.62,
    "along_border": -1.72,
    "width": 6.96,
    "solidity": 9.16,
    "roughness": -0.9,
    "steepness": 4.44,
    "sharpness": 5.4,
    "gaps": -12.66,
    "fringe": 7.04,
    "bias": 3.63,
}
