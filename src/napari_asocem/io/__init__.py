"""Files in, files out: micrographs, masks and picks."""
