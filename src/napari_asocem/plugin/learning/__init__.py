"""Learning from corrections in napari: of a review, or of the open images."""
