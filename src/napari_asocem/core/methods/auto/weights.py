"""The weights of the two tests. `benchmarks/fit_weights.py` fits them, and writes this file."""

EDGE = {
    "unbroken": 2.73,
    "differs_beside": 3.51,
    "differs_throughout": 4.97,
    "darker": 3.46,
    "grainier": 3.8,
    "lip": 1.32,
    "bias": -17.95,
}

DIRT = {
    "depth": -3.14,
    "contrast": 5.85,
    "clutter": -9.64,
    "skirt": -1.66,
    "same_size": -3.15,
    "same_depth": -1.83,
    "paler_company": 0.78,
    "size": 1.71,
    "compactness": 3.6,
    "roundness": 3.54,
    "along_film": -11.91,
    "width": 6.91,
    "solidity": 8.48,
    "roughness": -1.11,
    "steepness": 4.77,
    "sharpness": 5.29,
    "gaps": -13.57,
    "fringe": 6.76,
    "bias": 4.71,
}
