"""The two ways in which the store refuses to write, so that the caller can ask or look again."""

from pathlib import Path

from napari_asocem.core.errors import AsocemError


class WorkAtStakeError(AsocemError):
    """Writing would lose what a person did, so the caller must ask. ``loss`` says what."""

    def __init__(self, path: Path, loss: str, advice: str) -> None:
        super().__init__(f"{path}: {loss}; {advice}")
        self.loss = f"{path} {loss}"


class ChangedMeanwhileError(AsocemError):
    """A decision was made on something that is no longer so."""
