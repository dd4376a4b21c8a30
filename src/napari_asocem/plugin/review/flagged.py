"""Rejecting the flagged micrographs of a review together, after a question."""

from qtpy.QtWidgets import QWidget

from napari_asocem.core.flags.names import FLAGS
from napari_asocem.plugin.qt import dialogs
from napari_asocem.workflows.review.items import ReviewItem
from napari_asocem.workflows.review.queue import ReviewQueue


def reject_flagged(parent: QWidget, queue: ReviewQueue) -> str:
    """Ask whether to reject all or one kind, and do so. Gives what to tell the user."""
    queue.refresh_decisions()
    undecided = [item for item in queue.flagged() if item.decision is None]
    if not undecided:
        return "Every flagged micrograph is already accepted or rejected."
    choices = _choices(undecided)
    answer = dialogs.one_of(parent, _question(queue, len(undecided)), list(choices))
    if answer is None:
        return "Nothing is rejected."
    rejected = queue.reject_undecided(choices[answer])
    passed_over = len(choices[answer]) - rejected
    meanwhile = f" Somebody has just decided on {passed_over} more." if passed_over else ""
    return f"Rejected {rejected} flagged. Withdraw (U) takes one back.{meanwhile}"


def _choices(items: list[ReviewItem]) -> dict[str, list[ReviewItem]]:
    """By the label of its button: all of them, and each kind that is only a part of them."""
    kinds = {flag: [item for item in items if flag in (item.flags or ())] for flag in FLAGS}
    parts = {
        f"Only {len(kind)} {flag}": kind
        for flag, kind in kinds.items()
        if 0 < len(kind) < len(items)
    }
    return {f"Reject {len(items)}": items, **parts}


def _question(queue: ReviewQueue, count: int) -> str:
    lines = [
        f"Reject {count} flagged micrograph{'s' * (count != 1)}?",
        "Flags are hints, so look at a few first.",
    ]
    if accepted := sum(item.decision == "accepted" for item in queue.flagged()):
        lines.append(f"Flagged but accepted, and left so: {accepted}.")
    if unknown := sum(item.flags is None for item in queue.items):
        lines.append(f"Not measured for flags, and left alone: {unknown}.")
    return "\n".join(lines)
