"""Finding support film, from the edges of its holes."""
