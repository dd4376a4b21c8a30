"""The review queue as a table. It draws only the rows in sight, so its length costs nothing."""

from typing import Any

from qtpy.QtCore import QAbstractTableModel, QSize, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QSizePolicy, QTableView

from napari_asocem.core.flags.names import CRYSTALLINE, describe, in_order
from napari_asocem.dataset.ledger import Order
from napari_asocem.plugin.qt.controls import FLAG_COLOUR, as_tooltip, with_fields
from napari_asocem.workflows.review.items import ReviewItem
from napari_asocem.workflows.review.queue import ReviewQueue
from napari_asocem.workflows.review.short_names import short_names

_COLUMNS: dict[str, Order] = {
    "Micrograph": "name",
    "Masked": "share",
    "State": "state",
    "Flags": "flags",
}
_STATE_COLOURS = {
    "accepted": "#3cb44b",
    "rejected": "#e8604c",
    "failed": "#e8604c",
    "edited": "#e69f00",
}
_NOT_MEASURED = "Its mask was made without flags, by an earlier release or another program."
_FEWEST_ROWS = 2
_PADDING = 6


class _Model(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.items: list[ReviewItem] = []
        self.names: dict[ReviewItem, str] = {}

    def rowCount(self, parent: Any = None) -> int:
        return len(self.items)

    def columnCount(self, parent: Any = None) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        return list(_COLUMNS)[section] if across and role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: Any, role: int = 0) -> Any:
        item, column = self.items[index.row()], list(_COLUMNS.values())[index.column()]
        match role:
            case Qt.ItemDataRole.DisplayRole if column == "flags":
                return "?" if _lacks_flags(item) else " ".join(in_order(item.flags))
            case Qt.ItemDataRole.ToolTipRole if column == "flags":
                return as_tooltip(
                    _NOT_MEASURED if _lacks_flags(item) else describe(item.flags or ())
                )
            case Qt.ItemDataRole.ForegroundRole if column == "flags" and item.flags:
                return QColor(FLAG_COLOUR)
            case Qt.ItemDataRole.DisplayRole:
                share = "" if item.fraction is None else f"{item.fraction:.1%}"
                return {"name": self.names[item], "share": share, "state": item.state}[column]
            case Qt.ItemDataRole.ToolTipRole:
                return as_tooltip(with_fields(item.error) if item.error else item.entry.name)
            case Qt.ItemDataRole.TextAlignmentRole if column == "share":
                return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            case Qt.ItemDataRole.ForegroundRole if column == "state":
                return QColor(colour) if (colour := _STATE_COLOURS.get(item.state)) else None
        return None


def _lacks_flags(item: ReviewItem) -> bool:
    return item.fraction is not None and item.flags is None


class ReviewTable(QTableView):
    chosen = Signal(object)
    sort_asked = Signal(str, bool)

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self.setModel(self._model)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Or it would take the keys for a search.
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setWordWrap(False)
        self.setShowGrid(False)
        self._size_rows_and_columns()
        header = self.horizontalHeader()
        header.setToolTip("Click Masked to have the worst first, or Flags for the flagged")
        header.setHighlightSections(False)
        header.setSortIndicatorShown(True)
        header.sectionClicked.connect(self._ask_to_sort)
        self.clicked.connect(lambda index: self.chosen.emit(self._model.items[index.row()]))

    def sizeHint(self) -> QSize:
        return self.minimumSize()  # The table gets the room that the other controls leave.

    def show_order(self, order: Order, reverse: bool) -> None:
        direction = Qt.SortOrder.DescendingOrder if reverse else Qt.SortOrder.AscendingOrder
        self.horizontalHeader().setSortIndicator(list(_COLUMNS.values()).index(order), direction)

    def show_queue(self, queue: ReviewQueue) -> None:
        reordered = self._model.items is not queue.items
        if reordered:
            self._model.beginResetModel()
            self._model.items = queue.items
            if queue.current not in self._model.names:
                names = short_names([item.entry.path for item in queue.items])
                self._model.names = dict(zip(queue.items, names, strict=True))
            self._model.endResetModel()
        # The dock is narrow, so the names get this column's room while it would be blank.
        is_blank = not any(item.flags or _lacks_flags(item) for item in queue.items)
        self.setColumnHidden(list(_COLUMNS.values()).index("flags"), is_blank)
        # Left alone otherwise, so that the user can scroll while rows are being filled in.
        row = queue.items.index(queue.current)
        if reordered or [index.row() for index in self.selectionModel().selectedRows()] != [row]:
            self.selectRow(row)
        self.viewport().update()

    def _ask_to_sort(self, column: int) -> None:
        reverse = self.horizontalHeader().sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        self.sort_asked.emit(list(_COLUMNS.values())[column], reverse)

    def _size_rows_and_columns(self) -> None:
        metrics = self.fontMetrics()
        row_height = metrics.height() + _PADDING
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(row_height)
        self.setMinimumHeight((_FEWEST_ROWS + 1) * row_height)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, widest in enumerate(("Masked ", "accepted", CRYSTALLINE), 1):
            self.setColumnWidth(column, metrics.horizontalAdvance(widest) + 2 * _PADDING)
