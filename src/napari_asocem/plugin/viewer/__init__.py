"""Micrographs, masks and picks as napari layers: showing, editing and saving them."""
