"""Finding micrographs, and the masks that belong to them."""
