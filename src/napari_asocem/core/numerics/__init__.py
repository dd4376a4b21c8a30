"""General tools for images, which know nothing of contamination."""
