"""Finding a table's header, which may take two rows, and naming its columns."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice, zip_longest

from mendwise_service.imports.cells.numbers import named_unit
from mendwise_service.imports.cells.words import key, text
from mendwise_service.imports.files.grids import HEADER_SEARCH_ROWS, Grid, Row, familiarity, filled
from mendwise_service.imports.files.limits import check_shape

_BRACKETS = re.compile(r"[(\[].*")
_NOT_ACTUAL = re.compile(r"plan|estim|budget|target|sched|soll")


@dataclass(frozen=True)
class Header:
    cells: Row
    positions: range
    """Those of its one or two rows in the grid."""


def find_header(grid: Grid, known: Collection[str]) -> Header:
    """Titles are narrower than the table, and a row of group names is less familiar than the header."""
    if grid.from_json:
        return Header(grid.rows[0], range(1))
    top = list(islice(((at, row) for at, row in enumerate(grid.rows) if filled(row)), HEADER_SEARCH_ROWS))
    widest = max(len(filled(row)) for _, row in top)
    wide = [(at, row) for at, row in top if len(filled(row)) > widest / 2]
    check_shape(1, len(wide[0][1]))
    at, row = max(wide, key=lambda candidate: familiarity(candidate[1], known))
    if familiarity(row, known) <= 1:
        at, row = wide[0]
    check_shape(1, len(row))
    for start in (start for start in (at, at - 1) if 0 <= start < len(grid.rows) - 1):
        upper, lower = grid.rows[start : start + 2]
        if _are_one_header(upper, lower, start == at, known):
            return Header(_joined(upper, lower, known), range(start, start + 2))
    return Header(row, range(at, at + 1))


def column_names(headers: list[str]) -> list[str]:
    """A header that comes again is numbered: `Description (2)`."""
    names: dict[str, None] = {}
    for position, header in enumerate(headers, start=1):
        name = base = header if key(header) or header.strip() else f"Column {position}"
        count = 1
        while name in names:
            name = f"{base} ({(count := count + 1)})"
        names[name] = None
    return list(names)


def _are_one_header(upper: Row, lower: Row, upper_is_main: bool, known: Collection[str]) -> bool:
    pairs = list(zip_longest(map(text, upper), map(text, lower), fillvalue=""))
    if len(upper) != len(lower) or any(re.search(r"\d", above + below) for above, below in pairs if below):
        return False
    if upper_is_main:
        # Below a header stand data, unless the cells are headers or units, and the first is empty.
        own = [below for above, below in pairs if below and below != above]
        are_headers = sum(_is_known(cell, known) or _is_unit(cell) for cell in own)
        has_gap = next((below in ("", above) for above, below in pairs if above), False)
        is_spread = any(below and not above for above, below in pairs)
        return (
            has_gap and bool(own) and (are_headers == len(own) or (is_spread and len(own) < len(pairs) - 1))
        )
    # Above a header stand titles, unless they fill its gaps, or tell its twins apart.
    fills_gap = any(below in ("", above) and _is_known(above, known) for above, below in pairs if above)
    twins = [name for name, count in Counter(below for _, below in pairs if below).items() if count > 1]
    are_numbered = any(key(f"{name} (2)") in known for name in twins)
    names = [name for name in _joined(upper, lower, known) if name]
    tells_apart = bool(twins) and len(set(names)) == len(names)
    return (fills_gap or tells_apart) and any(above for above, _ in pairs[1:]) and not are_numbered


def _joined(upper: Row, lower: Row, known: Collection[str]) -> list[str]:
    """A group's name is part of a header where it tells which one this is: `Actual` over `Cost`."""
    counts, group, names = Counter(map(text, lower)), "", []
    for above, below in zip(map(text, upper), map(text, lower), strict=True):
        if below in ("", above):
            group = ""
            names.append(above)
            continue
        group = above or group
        both = f"{group} {below}".strip()
        stands_alone = counts[below] == 1 and not (_is_unit(below) or _NOT_ACTUAL.match(key(group)))
        names.append(below if stands_alone and not _is_known(both, known) else both)
    return names


def _is_known(header: str, known: Collection[str]) -> bool:
    return key(header) in known or key(_BRACKETS.sub("", header)) in known


def _is_unit(cell: str) -> bool:
    return bool(
        re.fullmatch(r"[(\[].*[)\]]|[$€£]|EUR|USD|GBP", cell) or (" " not in cell and named_unit(cell))
    )
