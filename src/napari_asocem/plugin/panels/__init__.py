"""The parts of the widget that work on one micrograph."""
