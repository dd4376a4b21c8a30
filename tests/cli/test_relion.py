import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from napari_asocem import AsocemError, read_mask
from napari_asocem.core.settings import Settings
from napari_asocem.dataset.ledger import Ledger, ReviewRecord
from napari_asocem.io.masks import read_mask_info
from napari_asocem.io.mrc import write_mrc
from napari_asocem.io.picks import read_picks
from napari_asocem.io.star import StarFile, read_micrograph_names, write_table
from napari_asocem.simulate import Scene, simulate
from napari_asocem.workflows.review.export import export
from napari_asocem.workflows.review.queue import ReviewQueue

JOB = Path("External/job010")
MICROGRAPHS = "CtfFind/job005/micrographs_ctf.star"
NAMES = [f"MotionCorr/job002/Movies/{stem}.mrc" for stem in ("a_1", "a_10")]
PIXEL_SIZE = 7.5
OPTICS = f"""
# version 50001

data_optics

loop_
_rlnOpticsGroupName #1
_rlnOpticsGroup #2
_rlnMicrographPixelSize #3
_rlnVoltage #4
_rlnSphericalAberration #5
_rlnAmplitudeContrast #6
opticsGroup1 1 {PIXEL_SIZE} 300 2.7 0.1

data_micrographs

loop_
_rlnMicrographName #1
_rlnOpticsGroup #2
"""
XY = ["rlnCoordinateX", "rlnCoordinateY"]


@pytest.fixture(scope="module")
def scenes():
    dirty = Scene((384, 512), film="edge", film_share=0.3, film_thickness=3)
    return simulate(dirty, seed=1), simulate(Scene((384, 512)), seed=2)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, scenes):
    """A dirty and a clean micrograph, whose pixel size only the STAR file knows."""
    monkeypatch.chdir(tmp_path)
    for name, scene in zip(NAMES, scenes, strict=True):
        write_mrc(Path(name), scene.image, None)
    Path(MICROGRAPHS).parent.mkdir(parents=True)
    Path(MICROGRAPHS).write_text(OPTICS + "".join(f"{name} 1 \n" for name in NAMES))


@pytest.fixture
def job(asocem):
    return lambda *words: asocem(
        "relion", "--o", f"{JOB}/", "--in_mics", MICROGRAPHS, *words, "--j", 1
    )


@pytest.fixture
def picks(scenes):
    """A list and a particle table, with a pick in the film's place and one far off."""
    y, x = np.nonzero(scenes[0].mask)
    on_film = np.array([np.median(x), np.median(y)])
    places = [[f"{value:f}" for value in xy] for xy in (on_film, (512, 384) - on_film)]
    files = [f"AutoPick/job008/Movies/{Path(name).stem}_autopick.star" for name in NAMES]
    for file in files:
        write_table(file, "", XY, places)
    labels = ["rlnMicrographName", "rlnMicrographCoordinates"]
    write_table(
        "AutoPick/job008/autopick.star", "coordinate_files", labels, zip(NAMES, files, strict=True)
    )
    rows = [[*xy, name] for name in NAMES for xy in places]
    write_table("Extract/job009/particles.star", "particles", [*XY, labels[0]], rows)
    return [
        "--in_coords",
        "AutoPick/job008/autopick.star",
        "--in_parts",
        "Extract/job009/particles.star",
    ]


def status(folder=JOB):
    return [path.name.removeprefix("RELION_JOB_") for path in folder.glob("RELION_JOB_*")]


def column(path, label):
    star = StarFile.read(path)
    return star.texts(star.tables_with(label)[0], label)


def test_flags_join_the_table_of_an_earlier_job_and_drop_no_row(job):
    write_mrc(Path(NAMES[1]), simulate(Scene((256, 256), empty=True)).image, None)
    rows = "".join(f"{name} 1 0.5\n" for name in NAMES)
    Path(MICROGRAPHS).write_text(f"{OPTICS}_asocemMaskedFraction #3\n{rows}")
    assert job().returncode == 0
    assert column(JOB / "micrographs.star", "asocemFlags") == ["none", "empty"]
    assert column(JOB / "micrographs.star", "asocemMaskedFraction")[1] == "0.000000"


def test_masks_tables_and_nodes(job, picks):
    done = job(*picks, "--d", "180A", "--margin", "--mask_bin", 2, "--pipeline_control", JOB)
    assert (done.returncode, status()) == (0, ["EXIT_SUCCESS"]), done.stderr
    info = read_mask_info(JOB / "masks/a_1_mask.mrc")
    assert (info.particle_diameter, info.binning) == (180 / PIXEL_SIZE, 2)
    fractions = column(JOB / "micrographs.star", "asocemMaskedFraction")
    assert list(map(float, fractions)) == pytest.approx([0.3, 0], abs=0.08)
    assert (JOB / "micrographs.star").read_text().startswith(OPTICS)
    assert column(JOB / "particles.star", "rlnMicrographName") == [NAMES[0], NAMES[1], NAMES[1]]
    listed = column(JOB / "autopick.star", "rlnMicrographCoordinates")
    assert [len(read_picks(path).xy) for path in listed] == [1, 2]
    nodes = JOB / "RELION_OUTPUT_NODES.star"
    assert column(nodes, "rlnPipeLineNodeName") == [
        f"{JOB}/{name}.star" for name in ("micrographs", "autopick", "particles")
    ]
    assert column(nodes, "rlnPipeLineNodeTypeLabel") == [
        "MicrographGroupMetadata.star.relion",
        "MicrographCoordsGroup.star.relion",
        "ParticleGroupMetadata.star.relion",
    ]


@pytest.mark.parametrize(
    ("flags", "label", "types"),
    [
        ([], "rlnPipeLineNodeTypeLabel", ["MicrographsData", "MicrographsCoords", "ParticlesData"]),
        (["--relion-version", "3.1"], "rlnPipeLineNodeType", ["1", "2", "3"]),
    ],
)
def test_nodes_of_older_versions(job, picks, flags, label, types):
    write_table("default_pipeline.star", "pipeline_nodes", ["rlnPipeLineNodeTypeLabel"], [])
    job(*picks, *flags)
    written = column(JOB / "RELION_OUTPUT_NODES.star", label)
    assert [name.removesuffix(".star.relion") for name in written] == types


def test_a_bad_micrograph_fails_the_job_until_it_is_mended(job, picks):
    content = Path(NAMES[1]).read_bytes()
    Path(NAMES[1]).write_bytes(content[:5000])
    done = job(*picks)
    assert (done.returncode, status()) == (1, ["EXIT_FAILURE"])
    assert "a_10.mrc: the file is truncated" in done.stderr
    assert column(JOB / "micrographs.star", "asocemMaskedFraction")[1] == "-1.000000"
    assert column(JOB / "micrographs.star", "asocemFlags") == ["none", "unknown"]

    Path(NAMES[1]).write_bytes(content)
    Ledger(JOB / "masks").write_review(ReviewRecord({"a_1_mask.mrc": "rejected"}))
    assert (job(*picks).returncode, status()) == (0, ["EXIT_SUCCESS"])
    assert read_micrograph_names(JOB / "micrographs.star") == NAMES[1:]
    assert read_micrograph_names(JOB / "particles.star") == NAMES[1:]


@pytest.mark.parametrize(
    ("flags", "exit_status"),
    [
        (["--diamter", 20], 2),
        (["--invrt"], 2),
        (["--mask_bin", "x"], 2),
        (["--strictness", 99], 2),
        (["--in_parts", "gone.star"], 1),
    ],
)
def test_relion_hears_of_mistakes(job, flags, exit_status):
    done = job(*flags)
    assert (done.returncode, done.stderr.count("\n")) == (exit_status, 1)
    assert status() == ["EXIT_FAILURE"]


def test_labels_left_empty_keep_their_defaults(job):
    labels = ["--d", "--method", "--mask_bin", "--mask_margin", "--profile", "--in_parts", "--keep"]
    assert (job(*labels, "--invert", "no").returncode, status()) == (0, ["EXIT_SUCCESS"])
    info = read_mask_info(JOB / "masks/a_1_mask.mrc")
    assert (info.settings, info.binning) == (Settings(pixel_size=PIXEL_SIZE), 1)


def test_advice_says_whose_flag_it_means_if_the_job_has_none(job, scenes):
    write_mrc(JOB / "masks/a_10_mask.mrc", scenes[1].image, None)
    rows = [["1", "1", NAMES[0]]] * 5
    write_table("binned.star", "particles", [*XY, "rlnMicrographName"], rows)
    errors = job("--in_parts", "binned.star").stderr
    assert "give --scale of asocem filter" in errors
    for told in (errors, (JOB / "masks/summary.csv").read_text()):
        assert "give --overwrite-edited of asocem detect" in told


def test_its_own_output_is_not_overwritten(asocem):
    JOB.mkdir(parents=True)
    own = shutil.copy(MICROGRAPHS, JOB / "micrographs.star")
    assert "overwrite" in asocem("relion", "--o", JOB, "--in_mics", own).stderr
    assert own.read_text() == Path(MICROGRAPHS).read_text()


def test_abort_while_detecting():
    names = [f"Movies/{number}.mrc" for number in range(500)]
    Path("Movies").mkdir()
    for name in names:
        os.link(NAMES[0], name)
    Path(names[0]).unlink()  # Its error tells that the detection is under way.
    write_table("many.star", "", ["rlnMicrographName"], [[name] for name in names])
    command = f"-m napari_asocem relion --o {JOB} --in_mics many.star --j 1".split()
    with subprocess.Popen([sys.executable, *command], stderr=subprocess.PIPE) as process:
        assert b"0.mrc" in process.stderr.readline()
        (JOB / "RELION_JOB_ABORT_NOW").touch()
        assert b"aborted" in process.communicate(timeout=60)[1]
    assert status() == ["EXIT_ABORTED"]
    assert len(list(JOB.glob("masks/*_mask.mrc"))) < len(names) - 1
    assert not (JOB / "RELION_OUTPUT_NODES.star").exists()


def test_a_real_relion_5_project(shared, job, scenes):
    shutil.copytree(
        shared / "formats/files/relion5_project",
        ".",
        dirs_exist_ok=True,
        copy_function=shutil.copyfile,
    )
    first, *others = read_micrograph_names(MICROGRAPHS)
    write_mrc(
        Path(first), np.kron(scenes[0].image, np.ones((10, 8), np.float16)).astype(np.float16), None
    )
    for name in others:
        os.link(first, name)
    particles, coordinates = "Extract/job009/particles.star", "ManualPick/job006/manualpick.star"
    done = job("--in_parts", particles, "--in_coords", coordinates, "-d", "180A", "--mask-bin", 8)
    assert (done.returncode, status()) == (0, ["EXIT_SUCCESS"]), done.stderr
    kept, dropped = (
        len(read_picks(JOB / folder / "particles.star").xy) for folder in (".", "rejected")
    )
    assert kept + dropped == 2374
    assert 0.2 < dropped / 2374 < 0.5


def relion(command):
    """Run one of RELION's programs. CI must have them."""
    if not shutil.which(command.split()[0]) and "CI" not in os.environ:
        pytest.skip("RELION is not installed")
    done = subprocess.run(command.split(), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_relion_picks_we_filter_and_relion_extracts(scenes):
    Path(MICROGRAPHS).write_text(Path(MICROGRAPHS).read_text().replace("50001", "30001"))
    relion(
        f"relion_autopick --i {MICROGRAPHS} --odir AutoPick/job003/ --LoG --shrink 0 "
        "--lowpass 40 --LoG_diam_min 150 --LoG_diam_max 220"
    )
    coordinates = "AutoPick/job003/coords_suffix_autopick.star"
    Path(coordinates).write_text(MICROGRAPHS + "\n")  # As RELION's window does.

    # RELION's own pipeline starts the job, and takes in its nodes.
    options = {
        "fn_exe": f"{sys.executable} -m napari_asocem relion",
        "in_mic": MICROGRAPHS,
        "in_coords": coordinates,
        "param1_label": "diameter",
        "param1_value": "180A",
    }
    write_table(
        "job.star",
        "joboptions_values",
        ["rlnJobOptionVariable", "rlnJobOptionValue"],
        options.items(),
    )
    job_type = "data_job\n_rlnJobType 99\n_rlnJobIsContinue 0\n"
    Path("job.star").write_text(job_type + Path("job.star").read_text())
    Path("default_pipeline.star").write_text("data_pipeline_general\n_rlnPipeLineJobCounter 1\n")
    relion("relion_pipeliner --addJobFromStar job.star")
    folder = Path("External/job001")
    relion(f"relion_pipeliner --RunJobs {folder}/ --schedule test --sec_wait_after 0")
    assert status(folder) == ["EXIT_SUCCESS"], (folder / "run.err").read_text()
    nodes = column("default_pipeline.star", "rlnPipeLineEdgeToNode")
    assert nodes == [f"{folder}/micrographs.star", f"{folder}/coords_suffix_autopick.star"]

    relion(
        f"relion_preprocess --i {folder}/micrographs.star --coord_dir {folder}/ "
        "--coord_suffix _autopick.star --part_star Extract/particles.star --part_dir Extract/ "
        "--extract --extract_size 32"
    )
    picked = read_picks("AutoPick/job003/Movies/a_1_autopick.star").xy.astype(int)
    particles = read_picks("Extract/particles.star")
    extracted = particles.xy[particles.groups[NAMES[0]]].astype(int)
    on_film = [scenes[0].mask[xy[:, 1], xy[:, 0]] for xy in (picked, extracted)]
    assert on_film[0].any()
    assert not on_film[1].any()
    assert len(extracted) > 0.75 * np.count_nonzero(~on_film[0])

    mask = folder / "masks/a_1_mask.mrc"
    relion(f"relion_image_handler --i {mask} --multiply_constant 1 --o copy.mrc")
    assert np.array_equal(read_mask("copy.mrc"), read_mask(mask))


def extract(folder, suffix, flags="", micrographs=None):
    """The particles that RELION takes from the dirty micrograph, with their tubes if any."""
    relion(
        f"relion_preprocess --i {micrographs or folder / 'micrographs.star'} --coord_dir {folder}/ "
        f"--coord_suffix {suffix} --part_star Extract/particles.star --part_dir Extract/ "
        f"--extract --extract_size 32 {flags}"
    )
    return read_picks("Extract/particles.star").xy


@pytest.mark.parametrize("kind", ["ends", "tagged boxes", "segments"])
def test_relion_extracts_imported_filaments_where_they_were_drawn_and_clean(job, scenes, kind):
    Path(MICROGRAPHS).write_text(Path(MICROGRAPHS).read_text().replace("50001", "30001"))
    lines = np.array([[(30, 30), (480, 350)], [(30, 350), (480, 30)]])
    along = np.concatenate([np.linspace(*line, 2000) for line in lines])
    suffix = ".star" if kind == "ends" else ".box"
    Path("Movies").mkdir()
    rows = {
        "ends": ["data_\nloop_\n_rlnCoordinateX #1\n_rlnCoordinateY #2"]
        + [f"{x:.6f} {y:.6f}" for x, y in lines.reshape(-1, 2)],
        "tagged boxes": [
            f"{x - 8} {y - 8} 16 16 {-1 - n % 2}" for n, (x, y) in enumerate(lines.reshape(-1, 2))
        ],
        "segments": [
            row
            for start, end in lines.tolist()
            for row in (
                f"#helix: {tuple(start)},{tuple(end)},32",
                *(f"{x} {y}" for x, y in np.linspace(start, end, 40)),
            )
        ],
    }[kind]
    for name in ("a_1", "deselected"):
        Path(f"Movies/{name}{suffix}").write_text("\n".join(rows) + "\n")
    Path("Import/job002").mkdir(parents=True)
    listed = f"coords_suffix{suffix}"
    relion(
        f"relion_import --do_coordinates --i Movies/*{suffix} "
        f"--odir Import/job002/ --ofile {listed}"
    )

    pairs = ("--pairs", "yes" if kind == "ends" else "no")
    done = job(
        "--in_coords", f"Import/job002/{listed}", *pairs, "--edge", 16, "--relion-version", 4
    )
    assert done.returncode == 0, done.stderr
    types = column(JOB / "RELION_OUTPUT_NODES.star", "rlnPipeLineNodeTypeLabel")
    assert types[1].endswith(".helixstartend") == (kind != "segments")
    flags = "--helix --helical_outer_diameter 100"
    if kind != "segments":
        flags += " --helical_tubes --helical_cut_into_segments --helical_nr_asu 1 --helical_rise 60"
    before, after = (
        extract(folder, suffix, flags, MICROGRAPHS) for folder in ("Import/job002", JOB)
    )
    on_film = [scenes[0].mask[*xy.astype(int).T[::-1]] for xy in (before, after)]
    assert on_film[0].any()
    assert not on_film[1].any()
    assert len(after) > 0.8 * np.count_nonzero(~on_film[0])
    assert np.linalg.norm(after[:, None] - along, axis=2).min(axis=1).max() < 1


@pytest.mark.parametrize("has_table", [True, False])
def test_relion_takes_the_export_of_a_reviewed_folder(has_table):
    if has_table:
        table = Path(MICROGRAPHS).read_text().replace("50001", "30001").replace(" 300 ", " 200 ")
        Path("MotionCorr/job002/corrected_micrographs.star").write_text(table)
    Path("default_pipeline.star").touch()
    with closing(ReviewQueue([Path("MotionCorr/job002").absolute()], Path("masks"))) as queue:
        queue.current = queue.items[1]
        queue.decide("rejected")
        if not has_table:
            with pytest.raises(AsocemError, match="needs the pixel size"):
                export(queue, Path("kept.star"))
            queue.settings = Settings(pixel_size=PIXEL_SIZE)
        _, caveat = export(queue, Path("kept.star"))
    assert ("300 kV" in caveat) != has_table
    assert column("kept.star", "rlnVoltage") == ["200" if has_table else "300"]
    assert read_micrograph_names("kept.star") == NAMES[:1]
    Path("picks/Movies").mkdir(parents=True)
    Path("picks/Movies/a_1.box").write_text("100 100 32 32\n")
    assert extract("picks", ".box", micrographs="kept.star").tolist() == [[116, 116]]


@pytest.mark.parametrize(("words", "inverted"), [([], True), (["Yes"], True), (["no"], False)])
def test_the_invert_label(job, words, inverted):
    assert job("--invert", *words).returncode == 0
    assert read_mask_info(JOB / "masks/a_1_mask.mrc").invert == inverted
