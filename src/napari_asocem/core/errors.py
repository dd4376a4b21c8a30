"""The error that bad input gets, and how a message names a setting.

A message names a setting as Python does, in backticks: "give `pixel_size`", or with a value,
"give `mask_bin=8`". The command line and the widget show their own names, by `with_names`.
"""

import re
from collections.abc import Mapping

_SETTING = re.compile(r"(?<= )`(?P<name>[a-z_]+)(?:=(?P<value>[^`]+))?`")


class AsocemError(ValueError):
    """Input that cannot be used. The message is one line: the file, the cause, what to do."""


def with_names(message: str, names: Mapping[str, str]) -> str:
    """The message, with each setting that is in ``names`` called as it is there."""

    def name(setting: re.Match[str]) -> str:
        if setting["name"] not in names:
            return setting[0]
        return " ".join(filter(None, (names[setting["name"]], setting["value"])))

    return _SETTING.sub(name, message)
