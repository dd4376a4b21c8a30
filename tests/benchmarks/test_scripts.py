from importlib import import_module
from pathlib import Path

import pytest

SCRIPTS = sorted(path.stem for path in (Path(__file__).parents[2] / "benchmarks").glob("*.py"))


# That one runs in the peer's own environment.
@pytest.mark.parametrize("name", [name for name in SCRIPTS if name != "picking_klt_peer"])
def test_the_internal_names_that_a_benchmark_imports_still_exist(name):
    assert import_module(name).__doc__
