"""The error that bad input gets."""


class AsocemError(ValueError):
    """Input that cannot be used. The message is one line: the file, the cause, what to do."""
