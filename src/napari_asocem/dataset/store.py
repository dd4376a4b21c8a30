"""The mask store: the one way to the masks of a folder, and to the decisions on them."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from napari_asocem.core.errors import AsocemError
from napari_asocem.dataset.catalogue import Catalogue
from napari_asocem.dataset.claiming import MaskNames, MicrographEntry
from napari_asocem.dataset.conflicts import ChangedMeanwhileError, WorkAtStakeError
from napari_asocem.dataset.digests import file_signature
from napari_asocem.dataset.ledger import Check, Decision, Order, ReviewRecord
from napari_asocem.dataset.matching import Matcher
from napari_asocem.dataset.micrographs import Found
from napari_asocem.dataset.profiles import KeptProfiles
from napari_asocem.dataset.records import UNCHECKED, Records, micrograph_check
from napari_asocem.io.files import atomic_write, flush_to_disk, naming
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.io.masks import StoredMask, is_remnant, load_mask

# Inside a folder of micrographs, unless the user names another.
DEFAULT_MASKS_FOLDER = "masks"


class MaskStore:
    """The masks in ``folder``. A ``mask`` argument is a POSIX path inside it.

    Questions are answered from the records as they were first read, or at the last `refresh`.
    A method that writes reads them again under the folder's lock. A person's *work* is a mask
    that was edited or accepted.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._records = Records(folder)
        self._examined: tuple[str, str, StoredMask | None] | None = None

    @property
    def profiles(self) -> KeptProfiles:
        return KeptProfiles(self.folder)

    def refresh(self) -> None:
        self._records.refresh()

    # Whose mask a file is.

    def assign(self, found: Iterable[Found]) -> list[MicrographEntry]:
        """The names that `claim` would give now. Writes nothing."""
        return MaskNames(self._records).assign(found)

    def claim(
        self, found: Sequence[Found], only: Collection[Path] | None = None
    ) -> list[MicrographEntry]:
        """Reserve a mask's name for each micrograph, or ``only`` for some of them."""
        ledger = self._records.own

        def assign() -> tuple[list[MicrographEntry], dict[str, str]]:
            entries = [e for e in self.assign(found) if only is None or e.path in only]
            new = (e for e in entries if ledger.sources.get(e.mask_name) != e.owner)
            return entries, {e.mask_name: e.owner for e in new if os.path.lexists(e.path)}

        self.refresh()
        # First without the lock, since it may have to read micrographs.
        sources, (entries, claims) = ledger.sources, assign()
        if claims:
            with ledger.locked():
                if ledger.sources != sources:
                    entries, claims = assign()
                ledger.write_sources({**ledger.sources, **claims})
        return entries

    def catalogue(self) -> Catalogue:
        return Catalogue(self._records)

    def matcher(self, scale: float = 1, trust_names: bool = False) -> Matcher:
        """For finding the masks of micrographs that pick files name."""
        return Matcher(self.catalogue(), scale, trust_names)

    # What is in it, and whether that is up to date.

    def examine(self, mask: str) -> StoredMask | None:
        """Read the whole mask. ``None`` if there is no file, or it is empty or cut short."""
        path = self.folder / mask
        signature = file_signature(path)
        if self._examined is None or self._examined[:2] != (mask, signature):
            with naming(path):
                stored = (
                    None if not path.exists() or is_remnant(path) else load_mask(path, stacks=True)
                )
            self._examined = mask, signature, stored
        return self._examined[2]

    def glance(self, entry: MicrographEntry) -> MaskInfo | None:
        """The mask's record, if neither it nor its micrograph was touched since `note_checks`."""
        if self._records.checks(entry.mask_name).mask != file_signature(entry.mask_path):
            return None
        info = self._records.header(entry.mask_name)
        return info if info and self.micrograph_is_unchanged(entry, info) else None

    def survey(self, mask: str) -> MaskInfo | None:
        """The mask's record: from its header, unless the file has changed since it was checked."""
        checked, info = self._records.checks(mask).mask, self._records.header(mask)
        if (
            info
            and info.fraction is not None
            and checked in (UNCHECKED.mask, file_signature(self.folder / mask))
        ):
            return info
        return stored.info if (stored := self.examine(mask)) else None

    def record(self, mask: str) -> MaskInfo | None:
        """What the file's header says, unchecked; ``None`` unless it is one of our masks."""
        return self._records.header(mask)

    def micrograph_is_unchanged(self, entry: MicrographEntry, info: MaskInfo) -> bool:
        now = micrograph_check(file_signature(entry.path), info)
        return self._records.checks(entry.mask_name).micrograph == now

    def note_checks(self, checks: Mapping[str, Check]) -> None:
        """Remember which files were found in order. Failing costs only time."""
        ledger = self._records.own
        with suppress(AsocemError), ledger.locked():
            ledger.write_checks({**ledger.checks, **checks})

    def is_work(self, mask: str, info: MaskInfo) -> bool:
        """Whether a person has edited the mask, anywhere, or accepted it."""
        return info.edited or self._records.decision(mask) == "accepted"

    def is_unreviewed(self, mask: str, info: MaskInfo) -> bool:
        """Whether the method made the mask, and nobody has edited it or decided on it."""
        return info.method is not None and not info.edited and self.decision(mask) is None

    def require_replaceable(self, entry: MicrographEntry, source: str | None = None) -> None:
        """Raise unless detection may write this mask, of the micrograph with digest ``source``."""
        advice = "it may be somebody's work, so move it away or give `overwrite_edited`"
        try:
            loss = self._loss(entry.mask_name, source)
        except AsocemError as error:
            raise AsocemError(f"{str(error).partition('; ')[0]}; {advice}") from error
        if loss:
            advice = "to replace it, give `overwrite_edited`"
            raise WorkAtStakeError(entry.mask_path, loss, advice)

    # Writing masks.

    def save_detected(self, entry: MicrographEntry, new: StoredMask, *, force: bool) -> str:
        """Write the method's mask, and give its file's signature. ``force`` replaces anything."""
        with ExitStack() as lock:
            with atomic_write(entry.mask_path) as file:
                new.dump(file, entry.mask_path.suffix)
                # Asked at the last moment, since somebody may be reviewing this folder.
                lock.enter_context(self._owning(entry))
                if not force:
                    self.require_replaceable(entry, new.recorded.source)
                self._withdraw(entry.mask_name, new, acceptance=True)
            return file_signature(entry.mask_path)

    def save(
        self, mask: str, new: StoredMask, *, seen: str | None, continues: bool, force: bool
    ) -> None:
        """Write a person's mask, flushed to disk. Never over a file that is not a mask.

        Parameters
        ----------
        seen
            The digest of the mask that the person last read or wrote here.
        continues
            Whether ``new`` is that mask, perhaps corrected, so that its acceptance stands.
        force
            Replace what would otherwise raise `WorkAtStakeError`.
        """
        path = self.folder / mask
        with ExitStack() as lock, atomic_write(path, durable=True) as file:
            new.dump(file, path.suffix)
            lock.enter_context(self._records.locked(mask, start_ledger=False))
            self._examined = None
            try:
                old = self.examine(mask)
            except AsocemError as error:
                raise AsocemError(
                    f"{path}: not a mask, and perhaps a micrograph, so it is not replaced; "
                    "save under another name"
                ) from error
            is_known = old is not None and old.info.digest == seen
            is_anothers = self._is_anothers(mask, new.recorded.source)
            if not force and not (is_known and continues):
                loss = "is another micrograph's mask" if is_anothers else self._loss(mask, None)
                if loss and (not is_known or self._records.decision(mask) == "accepted"):
                    advice = "press Save to replace it, or save under another name"
                    raise WorkAtStakeError(path, loss, advice)
            self._withdraw(mask, new, acceptance=not (is_known and continues))
            if is_anothers:
                self._records.disown(mask)

    def overwrite(self, mask: str, new: StoredMask) -> None:
        """Write for a script, which replaces whatever is there on purpose."""
        path = self.folder / mask
        with ExitStack() as lock, atomic_write(path, durable=new.recorded.edited) as file:
            new.dump(file, path.suffix)
            if self._records.decision(mask) == "accepted":
                lock.enter_context(self._records.locked(mask, start_ledger=False))
                self._withdraw(mask, new, acceptance=True)

    # Decisions.

    @property
    def review(self) -> ReviewRecord:
        return self._records.own.review

    def decision(self, mask: str) -> Decision | None:
        return self._records.decision(mask)

    def decision_on(self, entry: MicrographEntry) -> Decision | None:
        """Like `decision`, but none if another image has since taken the micrograph's place."""
        decision = self._records.decision(entry.mask_name) if entry.mask_name else None
        if decision and self._records.made_from(entry.mask_name, entry.path) is False:
            return None
        return decision

    def decide(
        self,
        entry: MicrographEntry,
        decision: Decision | None,
        *,
        replacing: Decision | None,
        seen: str | None,
    ) -> None:
        """Record a decision, or with ``None`` withdraw it.

        ``replacing`` is the decision, and ``seen`` the digest of the mask, that the person was
        shown. If somebody has changed either since, this raises `ChangedMeanwhileError`.
        """
        mask, ledger = entry.mask_name, self._records.own
        self.refresh()
        with self._owning(entry):
            if (stored := self._records.decision(mask)) and not self.decision_on(entry):
                self.require_replaceable(entry, self._records.micrograph(entry.path).source)
            if stored not in (replacing, decision, None):
                raise ChangedMeanwhileError(
                    f"{entry.name}: another reviewer has just {stored} it; decide again to overrule"
                )
            if decision == "accepted":
                self._vouch_for(entry, seen)
            if mask not in ledger.sources:
                ledger.write_sources({**ledger.sources, mask: entry.owner})
            self._records.set_decision(mask, decision)

    def reject_undecided(self, entries: Iterable[MicrographEntry]) -> list[MicrographEntry]:
        """Reject these in one write, and give those that were. Any earlier decision stands."""
        ledger = self._records.own
        with ledger.locked():
            self.refresh()
            rejected = [
                entry
                for entry in entries
                if self.decision(entry.mask_name) is None
                and ledger.sources.get(entry.mask_name, entry.owner) == entry.owner
            ]
            owners = {entry.mask_name: entry.owner for entry in rejected}
            ledger.write_sources({**ledger.sources, **owners})
            decisions = dict(ledger.review.decisions)
            decisions.update(dict.fromkeys(owners, "rejected"))
            ledger.write_review(replace(ledger.review, decisions=decisions))
        return rejected

    def bookmark(self, mask: str, order: Order, reverse: bool) -> None:
        """Where the review is to resume."""
        ledger = self._records.own
        with ledger.locked():
            ledger.write_review(replace(ledger.review, current=mask, order=order, reverse=reverse))

    def _vouch_for(self, entry: MicrographEntry, seen: str | None) -> None:
        """Before accepting: require that the file is the mask that was shown, and flush it."""
        self._examined = None
        if seen is not None:
            stored = self.examine(entry.mask_name)
            if stored is None or stored.info.digest != seen:
                raise ChangedMeanwhileError(
                    f"{entry.mask_path}: has changed since it was shown; look at it again"
                )
        with suppress(OSError):
            flush_to_disk(entry.mask_path)

    @contextmanager
    def _owning(self, entry: MicrographEntry) -> Iterator[None]:
        """Hold the lock, and require that the mask's name is still this micrograph's."""
        with self._records.locked(entry.mask_name, start_ledger=True):
            owner = self._records.own.sources.get(entry.mask_name, entry.owner)
            if owner != entry.owner:
                raise AsocemError(
                    f"{entry.mask_path}: another run has given this name to {owner}; start again"
                )
            yield

    def _loss(self, mask: str, source: str | None) -> str | None:
        """What of a person's work would go if the file were replaced."""
        old, decision = self.examine(mask), self._records.decision(mask)
        if old is None:
            is_damaged = decision == "accepted" and (self.folder / mask).exists()
            return "was accepted, and is now empty or cut short" if is_damaged else None
        if old.foreign:
            return "is a mask that another program wrote"
        work = "edited" if old.info.edited else decision
        if work and self._is_anothers(mask, source):
            return f"was {work} for another image: its micrograph has changed"
        return {"edited": "holds corrections made elsewhere", "accepted": "has been accepted"}.get(
            work or ""
        )

    def _is_anothers(self, mask: str, source: str | None) -> bool:
        old = self._records.header(mask)
        return bool(old and old.source and source and old.source != source)

    def _withdraw(self, mask: str, new: StoredMask, *, acceptance: bool) -> None:
        """Drop a decision that does not hold for the ``new`` mask.

        An acceptance is of one mask, and ends if ``acceptance`` is true. A rejection is of the
        micrograph, and ends only if the new mask is of another.
        """
        if decision := self._records.decision(mask):
            lapses = acceptance and decision == "accepted"
            if lapses or self._is_anothers(mask, new.recorded.source):
                self._records.set_decision(mask, None)
