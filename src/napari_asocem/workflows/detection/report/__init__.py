"""The HTML report of a run, with its charts and thumbnails."""
