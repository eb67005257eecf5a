"""The rows that a printed report has besides its data: headings of groups, subtotals and a footer."""

import re
from collections.abc import Sequence

from mendwise_service.imports.cells.words import Cell, key, text
from mendwise_service.imports.files.grids import Row, filled
from mendwise_service.imports.layout.vocabulary import HEADERS

Body = dict[int, Row]
"""By the rows' numbers."""

_SUM = r"(?:(?:grand |sub-? ?|sous-)?totals?|sum|(?:zwischen|gesamt)?summe|gesamt(?:ergebnis)?|totale|totaal)"
_TOTAL = re.compile(_SUM, re.IGNORECASE)
_SUM_WITHIN = re.compile(r"(?i)tota|sum|gesamt|ergebnis|average|count|\*")
_SUBTOTAL = re.compile(
    rf"{_SUM}(?:(?::| for | of | für ).*| (?P<group>.*))?|.* (?:{_SUM}|ergebnis|average|count)|\*+",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"[-($€£ ]*[\d.,:' ]+[ $€£)]*(?:h|hrs|[A-Z]{3})?")
_DATE = re.compile(r"\d+\.\d+\.\d+")
_LABELLED = re.compile(r"([^\W\d][^:]{0,40}): *(.+?)(?: \(\d+(?: \w+)?\))?")
_GROUP = "Group"


def footer(body: Body, width: int) -> list[int]:
    numbers = []
    for number in reversed(body):
        cells = filled(body[number])
        first = text(cells[0])
        is_note = len(cells) == 1 and width > 2 and len(first.split()) > 2
        if not (is_note or _TOTAL.fullmatch(first.rstrip(": "))):
            break
        numbers.append(number)
    return numbers[::-1]


def subtotals(body: Body) -> list[int]:
    """Rows with the word for a sum, amounts, and no more than a group's name besides."""
    numbers: list[int] = []
    for above, (number, row) in zip([(), *body.values()], body.items(), strict=False):
        if "" in row and _SUM_WITHIN.search(str(row[:3] if any(row[:3]) else row)) and len(filled(row)) > 1:
            words = [text(cell).rstrip(": ") for cell in filled(row) if not _is_amount(cell)]
            is_named_sum = len(words) == 2 and any(map(_TOTAL.fullmatch, words))
            if is_named_sum or (len(words) == 1 and _is_label_of_sum(words[0], above)):
                numbers.append(number)
    return numbers


def _is_label_of_sum(label: str, above: Row) -> bool:
    """`Total P-1` follows rows of P-1, but `Total Station` is an instrument."""
    parts = _SUBTOTAL.fullmatch(label[:300])
    return parts is not None and (not parts["group"] or parts["group"] in map(text, above))


def group_columns(
    titles: Sequence[Row], body: Body, headers: Sequence[str]
) -> tuple[dict[str, list[Cell]], list[int]]:
    """Headings such as `Asset: P-1` hold for the rows below. Gives them as columns, and their rows."""
    has_device = not set(map(key, headers)).isdisjoint(HEADERS["device"])
    leading: dict[str, Cell] = dict(filter(None, map(_labelled, titles)))
    first = next(iter(body.values()), ())
    if len(headers) < 2 or not (leading or 0 < len(filled(first)) <= 2):
        return {}, []
    headings = {number: found for number, row in body.items() if (found := _labelled(row))}
    if not headings and len(headers) > 2 and len(filled(first)) == 1:
        headings = _bare_headings(body, headers, has_device)
    labels = {label for label, _ in headings.values()}
    labels |= {label for label in leading if key(label) in HEADERS["device"] and not has_device}
    if len(labels) > 5:
        return {}, []
    columns: dict[str, list[Cell]] = {label: [] for label in sorted(labels)}
    for number in body:
        if number in headings:
            leading[headings[number][0]] = headings[number][1]
        else:
            for label, cells in columns.items():
                cells.append(leading.get(label, ""))
    return columns, list(headings)


def _bare_headings(body: Body, headers: Sequence[str], has_device: bool) -> dict[int, tuple[str, Cell]]:
    """Rows of one cell. They belong to its column if the other rows leave that empty."""
    first = next(iter(body.values()))
    place = first.index(filled(first)[0])
    alone = {number: row[place] for number, row in body.items() if filled(row) == [row[place]]}
    is_own_column = all(row[place] == "" for number, row in body.items() if number not in alone)
    if len(alone) > len(body) / 2 or (has_device and not is_own_column):
        return {}
    return {number: (headers[place] if is_own_column else _GROUP, cell) for number, cell in alone.items()}


def _labelled(row: Row) -> tuple[str, Cell] | None:
    if len(row) - row.count("") > 2 or not (cells := filled(row)):
        return None
    first = text(cells[0])
    if len(cells) == 2:
        return (first.rstrip(": "), cells[1]) if first.endswith(":") else None
    return (parts[1].strip(), parts[2]) if (parts := _LABELLED.fullmatch(first[:300])) else None


def _is_amount(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_AMOUNT.fullmatch(cell[:60]) and not _DATE.match(cell[:60]))
