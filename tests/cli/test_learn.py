import signal

import numpy as np
import pytest

from napari_asocem import Profile, read_mask, segment, write_mask
from napari_asocem.io.mrc import write_mrc


@pytest.fixture
def project(tmp_path, beaded):
    for number, each in enumerate(beaded[:3]):
        write_mrc(tmp_path / f"in/m{number}.mrc", each.image, each.pixel_size)
    return tmp_path


def test_a_folder_follows_one_correction(project, beaded, beads_masked, asocem):
    def run(*words):
        done = asocem(*words, cwd=project)
        assert done.returncode == 0, done.stderr
        return done

    detect = ("detect", "in", "-o", "masks", "-j", 1)
    run(*detect)
    corrected, other = project / "masks/m0_mask.mrc", project / "masks/m1_mask.mrc"
    write_mask(corrected, read_mask(corrected) | beaded[0].beads, edited=True)
    work, plain = corrected.read_bytes(), read_mask(other)

    assert (
        "also mask objects about" in run("learn", "in", "--masks", "masks", "-o", "p.json").stdout
    )
    assert "2 detected, 1 kept" in run(*detect[:-1], 2, "--profile", "p.json").stdout
    assert beads_masked(read_mask(other), beaded[1]) >= 0.9

    (project / "p.json").rename(project / "moved.json")
    assert "2 up to date" in run(*detect, "--profile", "moved.json").stdout
    text = (project / "moved.json").read_text()
    (project / "moved.json").write_text(text.replace('"threshold": 0.', '"threshold": 0.99'))
    assert "2 detected" in run(*detect, "--profile", "moved.json").stdout

    warning = run(*detect).stderr
    assert warning.count("are now made without") == 1
    kept = warning.partition("give --profile ")[2].split()[0]
    assert Profile.load(project / kept) == Profile.load(project / "moved.json")
    assert np.array_equal(read_mask(other), plain)
    assert corrected.read_bytes() == work


def test_learn_says_what_it_cannot_use_and_replaces_only_a_profile(project, beaded, asocem):
    def learn(output):
        return asocem("learn", "in", "--masks", "masks", "-o", output, cwd=project)

    plain = segment(beaded[0].image).mask
    write_mask(project / "masks/m0_mask.mrc", plain)
    assert "no edited or accepted mask" in learn("p.json").stderr
    assert not (project / "p.json").exists()

    write_mask(project / "masks/m0_mask.mrc", plain | beaded[0].beads, edited=True)
    write_mask(project / "masks/m1_mask.mrc", plain[:200], edited=True)
    done = learn("p.json")
    assert (done.returncode, done.stderr.count("error: ")) == (1, 1)
    assert "m1_mask.mrc: the mask has shape (200, 512)" in done.stderr
    learned = Profile.load(project / "p.json")
    assert not learned.is_empty

    write_mask(project / "masks/m0_mask.mrc", plain, edited=True)
    assert "p.json: is left as it was" in learn("p.json").stderr
    assert Profile.load(project / "p.json") == learned
    micrograph = (project / "in/m2.mrc").read_bytes()
    assert learn("in/m2.mrc").returncode == 2
    assert (project / "in/m2.mrc").read_bytes() == micrograph


def test_a_damaged_profile_stops_detect_before_any_mask(project, asocem):
    (project / "p.json").write_text("{")
    done = asocem("detect", "in", "-o", "masks", "--profile", "p.json", cwd=project)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "p.json: not a profile" in done.stderr
    assert not (project / "masks").exists()


def test_a_watch_keeps_the_profile_that_it_started_with(tmp_path, beaded, bead_profile, start):
    bead_profile.save(tmp_path / "p.json")
    (tmp_path / "in").mkdir()
    words = ("detect", "in", "-o", "masks", "-j", 1, "--watch", "--profile", "p.json")
    watch = start("napari_asocem", *words, cwd=tmp_path)
    assert "Watching" in watch.stderr.readline()
    (tmp_path / "p.json").unlink()
    write_mrc(tmp_path / "in/m.mrc", beaded[1].image, beaded[1].pixel_size)
    assert "masked" in watch.stdout.readline()
    watch.send_signal(signal.SIGINT)
    assert watch.wait(60) == 0
    expected = segment(beaded[1].image, profile=bead_profile).mask
    assert np.array_equal(read_mask(tmp_path / "masks/m_mask.mrc"), expected)


def test_the_relion_job_takes_the_label(project, beaded, bead_profile, beads_masked, asocem):
    bead_profile.save(project / "p.json")
    (project / "mics.star").write_text("data_\nloop_\n_rlnMicrographName #1\nin/m1.mrc\n")
    words = ("--o", "External/job002/", "--in_mics", "mics.star", "--profile", "p.json", "--j", 1)
    done = asocem("relion", *words, cwd=project)
    assert done.returncode == 0, done.stderr
    assert beads_masked(read_mask(project / "External/job002/masks/m1_mask.mrc"), beaded[1]) >= 0.9
