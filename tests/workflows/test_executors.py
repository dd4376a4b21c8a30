import os
import signal
from pathlib import Path

from napari_asocem.workflows.executors import (
    allowed_cores,
    describe_failure,
    open_executor,
    run_each,
)


def test_a_job_that_kills_its_worker_costs_only_itself():
    harmless, fatal = signal.SIGCONT, signal.SIGKILL
    with open_executor(2) as executor:
        answers = list(
            run_each(executor, signal.raise_signal, [harmless, fatal, *[harmless] * 600])
        )

    ((culprit, error),) = [(item, answer) for item, answer in answers if answer is not None]
    assert (len(answers), culprit) == (602, fatal)
    assert describe_failure(Path("a.mrc"), error).startswith("a.mrc: its worker died")


def test_workers_have_one_blas_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with open_executor(1) as executor:
        assert executor.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"


def test_what_a_worker_prints_is_not_taken_for_an_answer(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with open_executor(1) as executor:
        assert executor.submit(os.write, 1, b"noise").result() == 5
        assert isinstance(executor.submit(int, "x").exception(), ValueError)
        assert executor.submit(bytes, 10**6).result() == bytes(10**6)


def test_the_default_keeps_within_affinity_and_allocation(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {3}, raising=False)
    assert allowed_cores() == 1
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)))
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allowed_cores() == 1
