"""A real Dask scheduler and two workers, on loopback."""

import json
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

import napari_asocem
from napari_asocem import AsocemError
from napari_asocem.io.mrc import write_mrc
from napari_asocem.workflows import cluster as cluster_module
from napari_asocem.workflows import executors

distributed = pytest.importorskip("distributed")

COUNT = 30
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path, start, wait_until):
    """Starts a scheduler, or with its address a worker. Gives the process and that address."""
    (folder := tmp_path / "cluster").mkdir()  # A folder of their own, as on a cluster.

    def dask(address=None):
        words = ("scheduler", "--port", 0, "--scheduler-file", "address.json")
        if address:
            words = ("worker", address, "--nthreads", 1, "--no-nanny")
        process = start("dask", *words, *LOOPBACK, cwd=folder, stderr=subprocess.DEVNULL)
        file = folder / "address.json"
        return process, json.loads(wait_until(lambda: file.exists() and file.read_text()))[
            "address"
        ]

    return dask


def test_a_cluster_that_loses_a_worker_gives_the_local_masks(
    tmp_path, write_micrographs, start, asocem, wait_until, dask
):
    _, address = dask()
    write_micrographs(tmp_path / "in", COUNT)
    (tmp_path / "in/bad.mrc").touch()
    assert asocem("detect", "in", "-o", "local", cwd=tmp_path).returncode == 1
    workers = [dask(address)[0] for _ in range(2)]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=90)

    run = start("napari_asocem", "detect", "in", "-o", "out", "--scheduler", address, cwd=tmp_path)
    wait_until(lambda: list((tmp_path / "out").glob("*_mask.mrc")))
    workers[0].kill()
    assert len(list((tmp_path / "out").glob("*_mask.mrc"))) < COUNT
    _, errors = run.communicate(timeout=90)

    assert run.returncode == 1
    assert errors.count("error: ") == 1
    assert "bad.mrc: the file is empty" in errors
    local = sorted((tmp_path / "local").glob("*_mask.mrc"))
    assert len(local) == COUNT
    for path in local:
        assert (tmp_path / "out" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("host", ["the scheduler", "a worker"])
def test_another_release_ends_the_run_with_one_line(
    tmp_path, write_micrographs, start, dask, monkeypatch, host
):
    write_micrographs(tmp_path / "in", 3)
    other = shutil.copytree(Path(napari_asocem.__file__).parent, tmp_path / "other/napari_asocem")
    (other / "core/settings.py").write_text((other / "core/settings.py").read_text() + "# Newer.")

    def host_with_other_code(*address):
        with monkeypatch.context() as patch:
            patch.setenv("PYTHONPATH", str(other.parent))
            return dask(*address)

    _, address = host_with_other_code() if host == "the scheduler" else dask()
    run = start("napari_asocem", "detect", "in", "-o", "out", "--scheduler", address, cwd=tmp_path)
    if host == "a worker":
        run.stderr.readline()
        host_with_other_code(address)
    error = run.communicate(timeout=90)[1].splitlines()[-1]
    assert run.returncode == 1
    assert error.startswith(f"error: {address}: {host} has napari-asocem")
    assert not list((tmp_path / "out").glob("*_mask.mrc"))


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_lost_scheduler_is_one_line(tmp_path, write_micrographs, start, wait_until, dask, ending):
    write_micrographs(tmp_path / "in", 4 * COUNT)
    scheduler, address = dask()
    dask(address)
    run = start("napari_asocem", "detect", "in", "-o", "out", "--scheduler", address, cwd=tmp_path)
    wait_until(lambda: list((tmp_path / "out").glob("*_mask.mrc")))
    getattr(scheduler, ending)()
    lines = run.communicate(timeout=90)[1].splitlines()
    (error,) = (line for line in lines if not line.startswith(("Sending", "Detecting")))
    assert (run.returncode, "the scheduler has gone" in error) == (1, True)


def test_a_malformed_address_is_refused_at_once(asocem, tmp_path):
    done = asocem("detect", "a.mrc", "-o", tmp_path, "--scheduler", "nonsense://")
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("error: nonsense://: no Dask scheduler")


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with (
            pytest.raises(AsocemError, match=f"{address}: no Dask scheduler answers"),
            executors.open_executor(None, address),
        ):
            pass


def test_a_profile_travels_with_the_work(tmp_path, beaded, bead_profile, asocem, dask):
    _, address = dask()
    dask(address)
    write_mrc(tmp_path / "m.mrc", beaded[1].image, beaded[1].pixel_size)
    bead_profile.save(tmp_path / "p.json")
    words = ("m.mrc", "-o", "out", "--profile", "p.json", "--scheduler", address)
    assert asocem("detect", *words, cwd=tmp_path).returncode == 0
    expected = napari_asocem.segment(beaded[1].image, profile=bead_profile).mask
    assert (napari_asocem.read_mask(tmp_path / "out/m_mask.mrc") == expected).all()
