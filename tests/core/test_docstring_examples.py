"""The examples in the docstrings of the array functions and the simulator run as written."""

import doctest

import pytest

from napari_asocem import Segmentation, erase, refine, segment
from napari_asocem.simulate import Scene, Simulation, simulate

PUBLIC = [segment, refine, erase, Segmentation, Segmentation.from_labels]
PUBLIC += [simulate, Scene, Simulation]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_the_example_runs_with_only_its_own_imports(public):
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__name__, None, 0)
    result = doctest.DocTestRunner(verbose=False).run(example)
    assert result.attempted
    assert not result.failed
