"""Controls, dialogs and workers that the panels share."""
