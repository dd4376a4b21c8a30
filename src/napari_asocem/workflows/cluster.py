"""Running jobs on a Dask cluster, whose every host must have this release of ours."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import napari_asocem
from napari_asocem.core.errors import AsocemError

Value = TypeVar("Value")

_CONNECT_SECONDS = 10


@cache
def own_release() -> str:
    """The version, with a digest of the code: two checkouts may share a version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(napari_asocem.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"napari-asocem {napari_asocem.__version__} (code {digest.hexdigest()[:8]})"


def is_release_error(error: BaseException) -> bool:
    return isinstance(error, ImportError) and error.name == napari_asocem.__name__


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    with _connect(address) as client:
        from distributed.client import ClosedClientError
        from distributed.comm.core import CommClosedError

        host, checked = "the scheduler", _checked_call()
        try:
            client.run_on_scheduler(checked)
            host = "a worker"
            client.run(checked)
            yield _CheckingExecutor(client.get_executor(pure=False))
        except ImportError as error:
            if not is_release_error(error):
                raise
            raise AsocemError(
                f"{address}: {host} has {error}, but this is {own_release()}; "
                "install the same release on the scheduler and the workers, and restart them"
            ) from error
        except (CancelledError, ClosedClientError, CommClosedError) as error:
            raise AsocemError(
                f"{address}: the scheduler has gone; restart it, and run this again"
            ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError as error:
        raise AsocemError(
            "a cluster needs Dask; install napari-asocem with its extra 'cluster'"
        ) from error
    try:
        get_address_host_port(address)  # Given a malformed one, a client hangs as it closes.
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise AsocemError(
            f"{address}: no Dask scheduler answers ({cause}); check the address, and that it runs"
        ) from error


class _CheckingExecutor(Executor):
    """Workers come and go, as under a batch system, so each job checks its own."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self._checked = executor, _checked_call()

    def submit(self, fn: Callable[..., Value], /, *args: Any, **kwargs: Any) -> Future[Value]:
        return self._executor.submit(self._checked, pickle.dumps(partial(fn, *args, **kwargs)))


def _checked_call() -> Callable[..., Any]:
    """A function that checks its host's release, and then runs a pickled job, if given one.

    It is nested because Dask then sends its code, so it also runs on a host without this package.
    """
    expected = own_release()

    def call(job: bytes | None = None) -> Any:
        import importlib.metadata

        try:
            from napari_asocem.workflows import cluster

            found = cluster.own_release()
        except ImportError:
            versions = [
                each.version for each in importlib.metadata.distributions(name="napari-asocem")
            ]
            found = (
                f"a napari-asocem {versions[0]} of other code" if versions else "no napari-asocem"
            )
        if found != expected:
            raise ImportError(found, name="napari_asocem")
        return job and pickle.loads(job)()

    return call
