"""The flags, and what each tells a user."""

from collections.abc import Collection

EMPTY = "empty"
CRYSTALLINE = "crystalline"
DRIFT = "drift"
MEANINGS = {
    EMPTY: "only noise is seen outside the mask, as in a hole without ice",
    CRYSTALLINE: "the ice is mottled dark and bright, or diffracts at 3.7 Å",
    DRIFT: "the image is smeared in one direction",
}
FLAGS = tuple(MEANINGS)

Flags = frozenset[str]


def as_word(flags: Flags) -> str:
    """The flags as one word for a header or a table: ``empty``, ``crystalline,drift``, ``none``."""
    return ",".join(in_order(flags)) or "none"


def from_word(word: str) -> Flags:
    """Undoes `as_word`. Flags that a later release has added are passed over."""
    return frozenset(word.split(",")).intersection(FLAGS)


def describe(flags: Collection[str]) -> str:
    """The flags with their meanings, in sentences."""
    return " ".join(f"{flag.capitalize()}: {MEANINGS[flag]}." for flag in in_order(flags))


def in_order(flags: Collection[str] | None) -> list[str]:
    """The flags as they are listed everywhere. ``None``, for flags never measured, lists none."""
    return [flag for flag in FLAGS if flag in (flags or ())]
