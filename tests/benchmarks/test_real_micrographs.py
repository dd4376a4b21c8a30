"""Accuracy floors on the labelled real micrographs, where there is a local copy."""

from labelled_set import OTHER, cases
from measuring import figures_of


def test_single_particle_micrographs(shared):
    figures = figures_of(cases())
    assert figures["images"] == 70
    assert figures["sensitivity"] >= 0.97
    assert figures["specificity"] >= 0.998
    assert figures["blobs"] >= 0.85
    assert figures["particles_lost"] <= 0.003
    assert figures["failures"] == 0


def test_tilt_images_lamellae_and_stain(shared):
    figures = figures_of(cases(OTHER))
    assert figures["images"] == 12
    assert figures["specificity"] >= 0.97
    assert figures["failures"] <= 2
