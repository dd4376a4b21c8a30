"""Whatever people do to grids whose files share names, in any order, two things stay true.

Each image has its dirt in a place of its own, and each stroke has a pixel of its own. Picking
all those places on every micrograph therefore shows whose mask the filter has used.
"""

import itertools
import shutil
import tempfile
from collections import defaultdict
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import mrcfile
import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from napari_asocem import AsocemError, filter_picks, read_mask
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.micrographs import find_micrographs
from napari_asocem.dataset.store import MaskStore
from napari_asocem.io.mrc import write_mrc
from napari_asocem.workflows.detection.job import process
from napari_asocem.workflows.detection.results import Job, Outcome
from napari_asocem.workflows.review.queue import ReviewQueue

SIDE, STEPS = 192, 20
DIRT_PLACES = list(itertools.product((30, 85, 140), (30, 75, 120, 165)))  # Rows and columns.
STROKE_PLACES = [(185, 5 + 4 * number) for number in range(STEPS)]
CLEAN_PLACE = (185, 185)
PLACES = {*DIRT_PLACES, *STROKE_PLACES, CLEAN_PLACE}
GRIDS, NAMES = ("g1", "g2", "g3"), ("a.mrc", "b.mrc")
grids, files = st.sampled_from(GRIDS), st.tuples(st.sampled_from(GRIDS), st.sampled_from(NAMES))


@cache
def image_with_dirt_at(place):
    image = np.random.default_rng(place).normal(size=(SIDE, SIDE)).astype(np.float32)
    rows, columns = np.ogrid[:SIDE, :SIDE]
    image[np.hypot(rows - place[0], columns - place[1]) < 16] -= 6
    return image


class Project(RuleBasedStateMachine):
    """An image is known by the place of its dirt, whatever file it is in."""

    def __init__(self):
        super().__init__()
        self.top = Path(tempfile.mkdtemp())
        self.root = self.top / "project"
        self.unused_images, self.unused_strokes = list(DIRT_PLACES), list(STROKE_PLACES)
        self.image_in, self.decision = {}, {}
        self.strokes, self.accepted_pixels = defaultdict(set), {}
        self.has_mask = set()
        for file in itertools.product(GRIDS, NAMES):
            self.record_another(file)

    def teardown(self):
        shutil.rmtree(self.top)

    @property
    def masks(self):
        return self.root / "masks"

    def path(self, file):
        return self.root.joinpath(*file)

    def review(self, file):
        return closing(ReviewQueue([self.path(file)], self.masks))

    @initialize(grid=grids)
    def first_run(self, grid):
        self.detect({grid}, 1.0, "")

    @rule(
        chosen=st.sets(grids, min_size=1),
        strictness=st.sampled_from([1.0, 1.2]),
        flag=st.sampled_from(["", "", "overwrite", "overwrite_edited"]),
    )
    def detect(self, chosen, strictness, flag):
        job = Job(Settings(strictness=strictness), **({flag: True} if flag else {}))
        found = find_micrographs([self.root / grid for grid in sorted(chosen)], self.masks)
        for entry in MaskStore(self.masks).claim(found):
            replaced = self.image_of_mask(entry.mask_path)
            result, image = process(entry, job), self.image_in[entry.path.parts[-2:]]
            if result.ok:
                assert self.image_of_mask(entry.mask_path) == image
                self.has_mask.add(image)
            else:
                assert "`overwrite_edited`" in result.message
            if flag == "overwrite_edited":
                assert result.outcome in (Outcome.DETECTED, Outcome.UP_TO_DATE)
                self.forget_work_on(replaced, rejection_too=replaced != image)
            if result.ok and replaced != image:
                self.has_mask.discard(replaced)

    def image_of_mask(self, path):
        if path.exists():
            mask = read_mask(path)
            (image,) = (place for place in DIRT_PLACES if mask[place])
            return image
        return None

    def forget_work_on(self, image, rejection_too):
        self.strokes.pop(image, None)
        self.accepted_pixels.pop(image, None)
        if rejection_too or self.decision.get(image) == "accepted":
            self.decision.pop(image, None)

    def show(self, queue, file):
        """What the reviewer sees; nothing if another image's reviewed mask is in the way."""
        path = queue.current.entry.mask_path
        replaced = self.image_of_mask(path)
        with suppress(AsocemError):
            shown = queue.fetch(queue.current).result()
            queue.note_on_screen(shown.draft)
            assert shown.labels[self.image_in[file]]
            self.has_mask = self.has_mask - {replaced} | {self.image_in[file]}
            return shown
        assert replaced != self.image_in[file]
        return None

    @rule(file=files, in_another_program=st.booleans())
    def paint(self, file, in_another_program):
        with self.review(file) as queue:
            if shown := self.show(queue, file):
                stroke = self.unused_strokes.pop()
                if in_another_program:
                    with mrcfile.open(queue.current.entry.mask_path, "r+") as mask:
                        mask.data[stroke] = 1
                else:
                    shown.labels[stroke] = 2
                    queue.save(shown.draft, shown.labels)
                self.strokes[self.image_in[file]].add(stroke)
                self.accepted_pixels.pop(self.image_in[file], None)

    @rule(file=files, decision=st.sampled_from(["accepted", "rejected", None]))
    def decide(self, file, decision):
        with self.review(file) as queue:
            if self.show(queue, file):
                queue.decide(decision)
                image = self.image_in[file]
                self.decision[image] = decision
                self.accepted_pixels.pop(image, None)
                if decision == "accepted":
                    self.accepted_pixels[image] = queue.current.entry.mask_path.read_bytes()

    @rule(transfer=st.sampled_from([shutil.move, shutil.copytree]))
    def take_the_project_elsewhere(self, transfer):
        self.root = Path(transfer(self.root, Path(tempfile.mkdtemp(dir=self.top), "project")))

    @rule(one=grids, other=grids, names=st.sets(st.sampled_from(NAMES), min_size=1))
    def swap_namesakes(self, one, other, names):
        for a, b in (((one, name), (other, name)) for name in sorted(names) if one != other):
            spare = self.path(a).rename(self.root / "spare")
            self.path(b).rename(self.path(a))
            spare.rename(self.path(b))
            self.image_in[a], self.image_in[b] = self.image_in[b], self.image_in[a]

    @precondition(lambda self: self.unused_images)
    @rule(file=files)
    def record_another(self, file):
        self.image_in[file] = self.unused_images.pop()
        write_mrc(self.path(file), image_with_dirt_at(self.image_in[file]), 1.0)

    def dropped_picks(self):
        """For each file that the filter did not complain of."""
        rows = [f"{x} {y} {'/'.join(file)}\n" for file in self.image_in for y, x in sorted(PLACES)]
        header = "data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY\n_rlnMicrographName\n"
        (table := self.root / "particles.star").write_text(header + "".join(rows))
        result = filter_picks(table, self.masks, self.root / "out", margin=0)
        complaints = [problem.split(": ")[:2] for problem in result.problems]
        dropped = {file: set() for file in self.image_in}
        for row in (self.root / "out/rejected/particles.star").read_text().splitlines()[5:]:
            x, y, name = row.split()
            dropped[tuple(name.split("/"))].add((int(y), int(x)))
        judged = {file: picks for file, picks in dropped.items() if picks}
        assert bool(complaints) == (len(judged) < len(dropped))
        return judged

    @invariant()
    def each_micrograph_is_judged_by_its_own_mask_and_decision(self):
        dropped = self.dropped_picks()
        for file, image in self.image_in.items():
            own = (
                PLACES if self.decision.get(image) == "rejected" else {image, *self.strokes[image]}
            )
            assert dropped.get(file) == (own if image in self.has_mask else None), file

    @invariant()
    def no_work_is_lost(self):
        paths = {self.image_of_mask(path): path for path in self.masks.rglob("*_mask.mrc")}
        for image, strokes in self.strokes.items():
            assert all(read_mask(paths[image])[stroke] for stroke in strokes)
        for image, content in self.accepted_pixels.items():
            assert paths[image].read_bytes() == content
        for image, decision in self.decision.items():
            if decision:
                name = paths[image].relative_to(self.masks).as_posix()
                assert MaskStore(self.masks).decision(name) == decision


TestHistories = Project.TestCase
# Shrinking a history takes many minutes, and these are short enough to read.
TestHistories.settings = settings(
    max_examples=20, stateful_step_count=STEPS, phases=[Phase.generate]
)
