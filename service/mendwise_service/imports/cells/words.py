"""Text, without the differences that nobody means."""

import re
import unicodedata

Cell = str | float
"""A float is a number that its format stored as one, so it has no doubtful separators."""

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'([-=+@\d].*)""")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_PLACEHOLDERS = {"-", "--", "\u2013", "\u2014", "?", "n/a", "n.a", "na", "nan", "nat", "null", "none", "\\n"}
_SHEET_ERRORS = {"#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#ref!", "#name?", "#num!", "#null!"}
_YES = {"true", "1", "y", "yes", "x", "t", "ja", "wahr", "vrai", "oui"}


def as_written(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def text(cell: Cell) -> str:
    """The cell with tidy spaces and accents, and without the marks that keep a spreadsheet off it."""
    written = as_written(cell)
    if not (written.isascii() and written.isprintable()):
        written = unicodedata.normalize("NFC", _INVISIBLE.sub("", written))
    written = " ".join(written.split())
    if written.startswith(("=", "'")) and (kept := _KEPT_AS_TEXT.fullmatch(written)):
        return kept[1] or kept[2] or ""
    return written


def word(cell: Cell) -> str:
    """The form in which codes are compared."""
    return unicodedata.normalize("NFKC", text(cell)).casefold().rstrip(".")


def key(cell: Cell) -> str:
    """The form in which headers are compared: letters and digits only."""
    return _NOT_ALPHANUMERIC.sub("", word(cell))


def keys(listed: str) -> tuple[str, ...]:
    """The keys of names that are separated by commas."""
    return tuple(key(name) for name in listed.split(","))


def is_placeholder(code: str) -> bool:
    """Whether a `word` only says that there is no value."""
    return code in _PLACEHOLDERS or code in _SHEET_ERRORS


def is_yes(cell: Cell) -> bool:
    return word(cell) in _YES
