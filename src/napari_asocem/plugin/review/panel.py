"""The buttons and the list for reviewing a folder."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from napari.utils.notifications import show_warning

from napari_asocem.core.settings import Settings
from napari_asocem.dataset.ledger import Decision, Order
from napari_asocem.dataset.provenance import settings_of
from napari_asocem.io.files import PathLike
from napari_asocem.plugin.panels.settings_form import SettingsForm, describe
from napari_asocem.plugin.qt import dialogs
from napari_asocem.plugin.qt.controls import Button, Group, Status, as_tooltip, row, text
from napari_asocem.plugin.qt.tasks import TaskRunner
from napari_asocem.plugin.review.flagged import reject_flagged
from napari_asocem.plugin.review.session import ReviewSession
from napari_asocem.plugin.review.table import ReviewTable
from napari_asocem.plugin.viewer.saving import settle_unsaved
from napari_asocem.plugin.viewer.workspace import Workspace
from napari_asocem.workflows.review.export import EXPORT_KINDS, export
from napari_asocem.workflows.review.items import ReviewItem
from napari_asocem.workflows.review.queue import ReviewQueue


class ReviewPanel(Group):
    """``editing`` runs Detect and Refine, whose result a step must wait for.

    ``on_start`` is called when a review begins. ``learning`` runs the learning panel's work,
    which ends with the review.
    """

    def __init__(
        self,
        workspace: Workspace,
        status: Status,
        editing: TaskRunner,
        form: SettingsForm,
        on_start: Callable[[], None],
    ) -> None:
        self.session: ReviewSession | None = None
        self._workspace, self._status, self._editing = workspace, status, editing
        self._form, self._on_start = form, on_start
        self._opener, self._loader, self._detector = (status.new_runner() for _ in range(3))
        self.learning = status.new_runner()
        self._surveyor = TaskRunner(status.native)
        self._survey: Iterator[None] | None = None
        self._surveyor.failed.connect(status.fail)

        self.folder_button = Button("Open folder…", self._choose_folder, "Review its micrographs")
        self.star_button = Button("Open STAR…", self._choose_star, "Review those that it lists")
        self.masks_button = Button("Masks in…", self._choose_masks, "")
        self.position, self.made_with = text(), text()
        self.table = ReviewTable()
        self.previous_button = Button("Previous", lambda: self.step(-1), "Save, go back", "Shift+N")
        self.next_button = Button("Next", lambda: self.step(1), "Save, and go on", "N")
        self.accept_button = Button(
            "Accept", lambda: self.decide("accepted"), "The mask is right: save, and go on", "K"
        )
        self.reject_button = Button(
            "Reject", lambda: self.decide("rejected"), "Drop the whole micrograph, and go on", "J"
        )
        self.withdraw_button = Button(
            "Withdraw", lambda: self.decide(None), "Take back the decision on this micrograph", "U"
        )
        self.missing_button = Button(
            "Detect missing", self._detect_missing, "Mask now every micrograph that has no mask"
        )
        self.export_button = Button(
            "Export…", self._export, "The decisions, as a list or STAR file"
        )
        self.list_flagged_button = Button(
            "List flagged", self._list_flagged, "Have the empty, crystalline and drifted first"
        )
        self.reject_flagged_button = Button(
            "Reject flagged…", self._reject_flagged, "Reject those not yet decided on; asks first"
        )
        self._flagged_row = row(self.list_flagged_button, self.reject_flagged_button)
        self._queue_view = Group(
            self.position,
            self.made_with,
            row(self.accept_button, self.reject_button, self.withdraw_button),
            row(self.previous_button, self.next_button),
            self._flagged_row,
            row(self.missing_button, self.export_button),
        )
        self._queue_view.native.layout().insertWidget(1, self.table, 1)
        super().__init__(
            row(self.folder_button, self.star_button, self.masks_button),
            self._queue_view,
        )
        self.native.layout().setStretchFactor(self._queue_view.native, 1)
        self.native.layout().addStretch()
        self.table.chosen.connect(lambda item: self._go_to(lambda _: item))
        self.table.sort_asked.connect(self.sort)

    def open(self, inputs: Sequence[PathLike], masks_dir: Path | None = None) -> None:
        self._status.say("Looking for micrographs…")
        self._opener.run(lambda: ReviewQueue(inputs, masks_dir), self.start)

    def save_before_closing(self) -> None:
        if self.session and self.session.editor:
            self.session.save(may_ask=False)

    def close_queue(self) -> None:
        for runner in (self._surveyor, self._detector, self.learning):
            runner.cancel()
        if self.session:
            self.session.close()
        self.session = None
        self.refresh()

    def step(self, step: int) -> None:
        self._go_to(lambda session: session.queue.neighbour(session.wanted, step))

    def decide(self, decision: Decision | None) -> None:
        """Record a decision and go on, or with ``None`` withdraw it and stay."""

        def record() -> None:
            # Nobody decides on a micrograph that has not come on screen yet.
            if self.session and not self._loader.busy and self.session.decide(decision):
                if decision:
                    self.step(1)
                else:
                    self._status.say("The decision is withdrawn.")
            self.refresh()

        if decision == "accepted" and self._editing.busy:
            self._editing.when_done(lambda: self._status.say("Look at the new mask, then decide."))
        else:
            self._editing.when_done(record)

    def sort(self, order: Order, reverse: bool) -> None:
        """Sort, and start again from the top."""
        if self.session:
            self.session.queue.sort(order, reverse=reverse)
            self.refresh()
            self._go_to(lambda session: session.queue.items[0])

    def start(self, queue: ReviewQueue) -> None:
        if old := self.session:
            if not old.save() and old.editor and not settle_unsaved(self.native, old.editor):
                return
            old.remove_layers()
            self.close_queue()
        self.table.show_order(queue.order, queue.reverse)
        self.session = ReviewSession(queue, self._workspace, self._status, self._loader)
        self._on_start()
        self.masks_button.tooltip = as_tooltip(f"Now {queue.masks_dir}; click to choose another")
        if queue.settings != Settings():
            self._form.fill_in(queue.settings)
        self._take_settings(queue)
        self.session.go_to(queue.current, "".join(f"Note: {note}." for note in queue.notes))
        self._survey = queue.survey()
        self.refresh()

    def _go_to(self, choose: Callable[[ReviewSession], ReviewItem | None]) -> None:
        def go() -> None:
            if (session := self.session) is None:
                return
            item = choose(session)
            if item is not None:
                self._take_settings(session.queue)
                session.go_to(item)
            elif session.save():
                self._status.say("Saved. The list ends here.")
                self.refresh()

        self._editing.when_done(go)

    def _take_settings(self, queue: ReviewQueue) -> None:
        with self._status.reporting():
            queue.settings = self._form.settings()

    def _detect_missing(self) -> None:
        def show(counts: tuple[int, int]) -> None:
            self._status.show_progress(*counts)
            self._status.say("Missing masks: {} of {} done.".format(*counts))
            self.refresh()

        if self.session:
            with self._status.reporting():
                self.session.queue.settings = self._form.settings()
                self._detector.follow(self.session.queue.detect_missing(), show)

    def _list_flagged(self) -> None:
        self.table.show_order("flags", reverse=False)
        self.sort("flags", reverse=False)

    def _reject_flagged(self) -> None:
        if self.session and self.session.save():
            with self._status.reporting():
                self._status.say(reject_flagged(self.native, self.session.queue))
            self.refresh()

    def _export(self) -> None:
        if self.session and self.session.save():
            queue = self.session.queue
            start = queue.masks_dir / "reviewed"
            if path := dialogs.file_to_save(self.native, "Export the review", start, EXPORT_KINDS):
                with self._status.reporting():
                    queue.settings = self._form.settings()
                    kept, caveat = export(queue, path)
                    self._status.say(
                        f"Kept {kept} of {len(queue.items)} micrographs: {path} {caveat}".strip()
                    )
                    if caveat:
                        show_warning(f"{path.name}: {caveat}")

    def _choose_folder(self) -> None:
        if folder := dialogs.folder(self.native, "Folder of micrographs", None):
            self.open([folder])

    def _choose_star(self) -> None:
        if star := dialogs.file_to_open(self.native, "Micrographs", None, "RELION (*.star)"):
            self.open([star])

    def _choose_masks(self) -> None:
        if self.session:
            queue = self.session.queue
            if folder := dialogs.folder(self.native, "Folder of masks", queue.masks_dir):
                self.open(queue.inputs, folder)

    def refresh(self) -> None:
        self._queue_view.visible = self.masks_button.enabled = self.session is not None
        if self.session is None:
            return
        queue = self.session.queue
        # Only once the first image is on screen, which the survey would otherwise slow down.
        if self._survey is not None and not self._loader.busy:
            self._surveyor.follow(self._survey, lambda _: self.refresh(), lambda _: self.refresh())
            self._survey = None
        self.session.note_saves()
        self.table.show_queue(queue)
        states = Counter(item.state for item in queue.items)
        self.position.value = (
            f"{queue.items.index(queue.current) + 1} of {len(queue.items)} · "
            f"{states['accepted']} accepted · {states['rejected']} rejected"
        )
        flagged = len(queue.flagged())
        self._flagged_row.visible = flagged > 0
        # Until the survey has ended, some of the flagged are not known.
        self._flagged_row.enabled = self._survey is None and not self._surveyor.busy
        self.list_flagged_button.text = f"List flagged ({flagged})"
        self.missing_button.enabled = any(item.fraction is None for item in queue.items)
        self.accept_button.show_pressed(queue.current.decision == "accepted")
        self.reject_button.show_pressed(queue.current.decision == "rejected")
        self.withdraw_button.enabled = queue.current.decision is not None
        editor = self.session.editor
        settings = editor and settings_of(editor.draft.info)
        taught = ", and a profile" if editor and editor.draft.info.profile else ""
        self.made_with.value = f"Detected with {describe(settings)}{taught}" if settings else ""
        if not self._loader.busy and not self.session.is_in_sight():
            self.position.value = "Another image is in sight. Click a row to go on."
