"""Apostrophes that keep a spreadsheet from running the text of a CSV file."""

import re

_SIGN = "[-=+@\uff1d\uff0b\uff0d\uff20]"
_RISKY_START = re.compile(rf"\s|{_SIGN}")
# Where the list separator is not a comma, a spreadsheet overlooks our quotes and starts a new cell here.
_BREAK = r"([;\t\r\n])"
_INNER_FORMULA = rf"""(?='*[ "]*{_SIGN})"""
_UNGUARDED, _GUARDED = re.compile(_BREAK + _INNER_FORMULA), re.compile(f"{_BREAK}'{_INNER_FORMULA}")


def guarded(text: str) -> str:
    """The text, with an apostrophe wherever a formula could begin."""
    text = _UNGUARDED.sub(r"\1'", text)
    return f"'{text}" if _RISKY_START.match(text) else text


def without_inner_guards(cell: str) -> str:
    """Undo `guarded`, but for a leading apostrophe."""
    return _GUARDED.sub(r"\1", cell) if "'" in cell else cell
