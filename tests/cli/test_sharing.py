"""Several real processes at work on one folder of masks."""

import subprocess
import sys

import numpy as np
import pytest

from napari_asocem import read_mask
from napari_asocem.dataset.digests import source_digest
from napari_asocem.dataset.ledger import Ledger
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc

COUNT = 12
# Opens the review, says so, and waits for a line before it decides on every other micrograph.
REVIEWER = """
import sys
from napari_asocem.workflows.review.queue import ReviewQueue
folder, first, decision = sys.argv[1:]
queue = ReviewQueue([folder])
print(flush=True), input()
for item in queue.items[int(first) :: 2]:
    queue.move_to(item)
    shown = queue.fetch(item).result()
    shown.labels[0, int(first)] = not shown.labels[0, int(first)]
    queue.save(shown.draft, shown.labels)
    queue.decide(decision)
queue.close()
"""


@pytest.mark.parametrize("grids", [("g1", "g2"), ("g1", "g1")])
def test_two_runs_at_once_give_each_micrograph_its_own_mask(tmp_path, start, dirty, grids):
    images = {}
    for grid in set(grids):
        for number in range(COUNT):
            name = f"../{grid}/m{number}.mrc"
            images[name] = dirty.image + len(images)
            write_mrc(tmp_path / name[3:], images[name], 2.0)
    masks = tmp_path / "masks"
    runs = [
        start("napari_asocem", "detect", tmp_path / grid, "-o", masks, "--workers", 1)
        for grid in grids
    ]
    assert [run.wait(120) for run in runs] == [0, 0]
    sources = Ledger(masks).sources
    assert sorted(sources.values()) == sorted(images)
    for mask, name in sources.items():
        assert read_mask_info(masks / mask).source == source_digest(images[name])


def test_two_reviewers_and_a_run_lose_nothing(tmp_path, asocem, start, write_micrographs):
    write_micrographs(tmp_path, COUNT)
    masks = tmp_path / "masks"
    assert asocem("detect", tmp_path, "-o", masks, "--workers", 1).returncode == 0
    expected = [read_mask(masks / f"m{number}_mask.mrc") for number in range(COUNT)]
    decisions = ("accepted", "rejected")
    reviewers = [
        subprocess.Popen(
            [sys.executable, "-c", REVIEWER, tmp_path, str(first), decision],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        for first, decision in enumerate(decisions)
    ]
    run = start("napari_asocem", "detect", tmp_path, "-o", masks, "--overwrite", "--workers", 1)
    for reviewer in reviewers:
        reviewer.stdout.readline()
    for reviewer in reviewers:
        reviewer.stdin.write(b"\n")
        reviewer.stdin.flush()
    for reviewer in reviewers:
        reviewer.communicate(timeout=120)
        assert reviewer.returncode == 0
    run.wait(120)
    for number, mask in enumerate(expected):
        mask[0, number % 2] ^= True
        assert np.array_equal(read_mask(masks / f"m{number}_mask.mrc"), mask)
        assert Ledger(masks).review.decisions[f"m{number}_mask.mrc"] == decisions[number % 2]
