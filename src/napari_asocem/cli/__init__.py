"""The ``asocem`` command: argument parsing and printing."""
