"""Keeping matrix products on one thread."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
# The limit holds for the whole process, so callers take turns. Otherwise the first to finish would
# lift it while another still runs.
_turn = threading.RLock()


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit the BLAS library to one thread within a ``with`` block.

    The matrices here are too small to gain from threads, and threads change the rounding.
    """
    with _turn, _controller().limit(limits=1, user_api="blas"):
        yield
