import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Real micrographs and files, which belong to others and lie beside the checkout."""
    if not (SHARED / "benchmark").is_dir():
        pytest.skip("no real data beside the checkout")
    return SHARED


@pytest.fixture(scope="session")
def asocem():
    """Run the command as a real process, with no display."""

    def run(*arguments, cwd=None):
        environment = {k: v for k, v in os.environ.items() if not k.endswith("DISPLAY")}
        command = [sys.executable, "-m", "napari_asocem", *map(str, arguments)]
        return subprocess.run(
            command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=120
        )

    return run
