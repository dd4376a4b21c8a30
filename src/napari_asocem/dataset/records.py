"""All that is on record about the masks in a folder: whose each is, and what was decided on it.

The ledger that knows a mask may lie above the folder, below it, or where a link leads, since
people point ``--masks`` at a part of one run, and at a folder of several.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.digests import MicrographFile, digest_of, file_signature
from napari_asocem.dataset.ledger import SOURCES_FILE, Check, Decision, Ledger, has_ledger
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import read_mask_info

UNCHECKED = Check("unchecked", "unchecked")


class Records:
    """A ``mask`` is a POSIX path inside ``folder``. ``own`` is that folder's ledger."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.own = Ledger(folder)
        self._ledgers = {self.own.real_folder: self.own}
        self._ledgers_over = cache(self._find_ledgers_over)
        self.micrograph = cache(MicrographFile)

    def refresh(self) -> None:
        """Forget what was read, since others may have written meanwhile."""
        self._ledgers_over.cache_clear()
        self.micrograph.cache_clear()
        for ledger in self._ledgers.values():
            ledger.refresh()

    def owner(self, mask: str) -> Path | None:
        """The recorded micrograph, by its absolute path."""
        for ledger, name in self._places(mask):
            if source := ledger.sources.get(name):
                return Path(os.path.normpath(os.path.join(ledger.real_folder, source)))  # noqa: PTH118
        return None

    def decision(self, mask: str) -> Decision | None:
        found = {ledger.review.decisions.get(name) for ledger, name in self._places(mask)}
        return "rejected" if "rejected" in found else "accepted" if "accepted" in found else None

    def header(self, mask: str) -> MaskInfo | None:
        try:
            return read_mask_info(self.folder / mask)
        except AsocemError:
            return None

    def made_from(self, mask: str, micrograph: Path) -> bool | None:
        """Whether the mask was made from this image or a copy of it; ``None`` if nothing tells."""
        info = self.header(mask)
        if info is None or info.source is None:
            return None
        if self.checks(mask).micrograph == micrograph_check(file_signature(micrograph), info):
            return True
        source = self.micrograph(micrograph).source
        return None if source is None else source == info.source

    def checks(self, mask: str) -> Check:
        cached = (ledger.checks.get(name) for ledger, name in self._places(mask))
        return next(filter(None, cached), UNCHECKED)

    def masks_on_record(self, subfolder: str) -> Iterator[str]:
        """The masks, there or not, that the ledgers over ``subfolder`` know below it."""
        for ledger, prefix in self._ledgers_over(subfolder):
            for name in (*ledger.sources, *ledger.review.decisions):
                if name.startswith(prefix):
                    yield subfolder + name.removeprefix(prefix)

    @contextmanager
    def locked(self, mask: str, *, start_ledger: bool) -> Iterator[None]:
        """Lock the ledgers that know the mask, and our own if there is one or is to be."""
        self._ledgers_over.cache_clear()
        ledgers = {ledger for ledger, name in self._others(mask)}
        if start_ledger or has_ledger(self.folder):
            ledgers.add(self.own)
        with ExitStack() as locks:
            # Always in one order, so that no two programs wait for each other.
            for ledger in sorted(ledgers, key=lambda ledger: ledger.real_folder):
                locks.enter_context(ledger.locked())
            yield

    def set_decision(self, mask: str, decision: Decision | None) -> None:
        """Under the lock. The decision goes to our own ledger, and leaves any other."""
        for ledger, name in [(self.own, mask), *self._others(mask)]:
            record = ledger.review
            if decision and ledger is self.own:
                ledger.write_review(replace(record, decisions={**record.decisions, name: decision}))
            elif name in record.decisions:
                rest = {key: value for key, value in record.decisions.items() if key != name}
                ledger.write_review(replace(record, decisions=rest))

    def disown(self, mask: str) -> None:
        """Under the lock: the file is about to become another micrograph's mask."""
        for ledger, name in [(self.own, mask), *self._others(mask)]:
            ledger.write_sources({k: v for k, v in ledger.sources.items() if k != name})

    def _others(self, mask: str) -> list[tuple[Ledger, str]]:
        return [
            (ledger, name)
            for ledger, name in self._places(mask)
            if (ledger, name) != (self.own, mask)
            and (name in ledger.sources or name in ledger.review.decisions)
        ]

    def _places(self, mask: str) -> Iterator[tuple[Ledger, str]]:
        """Each ledger that may know the mask, our own first, with the mask's name in it."""
        yield self.own, mask
        path = f"{self.own.real_folder}/{mask}"
        for spelling in (mask, os.path.realpath(path)) if os.path.islink(path) else (mask,):  # noqa: PTH114
            folder, slash, file = spelling.replace(os.sep, "/").rpartition("/")
            for ledger, prefix in self._ledgers_over(folder + slash):
                if (ledger, prefix + file) != (self.own, mask):
                    yield ledger, prefix + file

    def _find_ledgers_over(self, subfolder: str) -> list[tuple[Ledger, str]]:
        """The ledgers at and above a folder, each with the path from it down to that folder."""
        own = Path(self.own.real_folder)
        above, found = set(own.parents), []
        for start in dict.fromkeys((own / subfolder, Path(os.path.realpath(own / subfolder)))):
            for folder in (start, *start.parents):
                # Above us, a review.json by itself may be another program's.
                is_above = folder in above
                if os.path.lexists(folder / SOURCES_FILE) if is_above else has_ledger(folder):
                    ledger = Ledger(folder)
                    ledger = self._ledgers.setdefault(ledger.real_folder, ledger)
                    parts = start.relative_to(folder).parts
                    found.append((ledger, "".join(f"{part}/" for part in parts)))
        return found


def micrograph_check(signature: str, info: MaskInfo) -> str:
    """A digest that stands for: the file with this signature has the pixels in ``info``."""
    return digest_of(signature, info.source, info.content)
