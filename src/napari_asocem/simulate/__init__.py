"""Simulated micrographs with known truth, for trying out and testing the methods.

Describe a micrograph with a `Scene`, and pass it to `simulate` to get a `Simulation`.
``DEMO_SCENES`` has the scenes of ``asocem demo``, by name.
"""

from napari_asocem.simulate.microscope import Simulation, simulate
from napari_asocem.simulate.scene import DEMO_SCENES, Scene

__all__ = ["DEMO_SCENES", "Scene", "Simulation", "simulate"]
