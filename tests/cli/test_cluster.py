"""A real Dask scheduler and two workers, on loopback."""

import json
import socket
import subprocess

import pytest

from napari_asocem import AsocemError
from napari_asocem.workflows import executors

distributed = pytest.importorskip("distributed")

COUNT = 30
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def test_a_cluster_that_loses_a_worker_gives_the_local_masks(
    tmp_path, write_micrographs, start, asocem, wait_until
):
    def dask(*arguments):  # In a folder of their own, as on a cluster.
        return start("dask", *arguments, *LOOPBACK, cwd=cluster, stderr=subprocess.DEVNULL)

    cluster = tmp_path / "cluster"
    cluster.mkdir()
    dask("scheduler", "--port", 0, "--scheduler-file", "address.json")
    write_micrographs(tmp_path / "in", COUNT)
    (tmp_path / "in/bad.mrc").touch()
    assert asocem("detect", "in", "-o", "local", cwd=tmp_path).returncode == 1
    file = cluster / "address.json"
    address = json.loads(wait_until(lambda: file.exists() and file.read_text()))["address"]
    workers = [dask("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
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


def test_a_malformed_address_is_refused_at_once(asocem, tmp_path):
    done = asocem("detect", "a.mrc", "-o", tmp_path, "--scheduler", "nonsense://")
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("error: nonsense://: no Dask scheduler")


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with (
            pytest.raises(AsocemError, match=f"{address}: no Dask scheduler answers"),
            executors.open_executor(None, address),
        ):
            pass
