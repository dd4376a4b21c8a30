"""Keeping matrix products on one thread."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
# The limit is process-wide, so a caller that left would lift it for one that still runs.
_turn = threading.RLock()


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are too small to gain from threads, and threads change the rounding."""
    with _turn, _controller().limit(limits=1, user_api="blas"):
        yield
