"""The part of the widget that steps through a data set."""
