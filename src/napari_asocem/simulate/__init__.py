"""Realistic micrographs with known truth, for the demo and the tests."""

from napari_asocem.simulate.microscope import Simulation, simulate
from napari_asocem.simulate.scene import DEMO_SCENES, Scene

__all__ = ["DEMO_SCENES", "Scene", "Simulation", "simulate"]
