"""Columns of numbers: their decimal mark, their unit, and values that cannot be true."""

from collections.abc import Callable, Iterable
from functools import partial

from mendwise.histories.checks import LARGEST_NUMBER, LONGEST_DOWNTIME_HOURS
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise_service.imports.cells import numbers
from mendwise_service.imports.cells.words import Cell, is_placeholder, text, word
from mendwise_service.imports.files.own_form import own_value
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import AMOUNTS, FieldName
from mendwise_service.imports.rows.names import LONGEST_LABEL
from mendwise_service.imports.rows.rows import Rows

_HOURS_IN = numbers.HOURS_IN | HOURS_PER_UNIT


class Amounts:
    def __init__(self, rows: Rows, time_unit: str) -> None:
        self.rows, self.time_unit = rows, time_unit
        self.points_are_usual = rows.table.grid.from_json or rows.table.grid.delimiter == ","
        """In JSON and between commas, 1.234 is not over a thousand."""
        self.units: dict[str, str] = {}
        """The unit in which each field's bare numbers were read."""
        headers = [header for field in AMOUNTS for header in rows.mapping.headers(field)]
        self._evidence = {header: self._look_at(header) for header in headers}
        self._marks = {mark for marks, _ in self._evidence.values() for mark in marks}
        if shown := rows.mapping.decimal or ("".join(self._marks) if len(self._marks) == 1 else None):
            rows.habits.decimal = "." if shown == "." else ","

    def read(self, field: FieldName) -> list[float | None]:
        """Several columns are added."""
        parts = [self._read_column(field, header) for header in self.rows.mapping.headers(field)]
        values = parts[0] if len(parts) == 1 else list(map(total, zip(*parts, strict=True)))
        if any(negative := [value is not None and value < 0 for value in values]):
            named = quoted(self.rows.mapping.headers(field))
            message = (
                f"Column {named} has {sum(negative)} negative amounts. Their events count, without them."
            )
            code = "negative_cost" if field == "cost" else "negative_duration"
            self.rows.ledger.warn_of_rows(code, message, self.rows.where(negative))
            return [None if is_negative else v for v, is_negative in zip(values, negative, strict=True)]
        return values

    def read_counts(self) -> list[int | None]:
        header = self.rows.mapping.headers("count")[0]
        decimals = self._decimals(header)

        def whole(cell: Cell) -> int | None:
            if (value := numbers.number(cell, decimals)) is not None and not value.is_integer():
                raise ValueError("is not a whole number")
            return None if value is None else int(value)

        return self.rows.read(header, whole)

    def _read_column(self, field: FieldName, header: str) -> list[float | None]:
        if field == "cost":
            self._warn_of_currencies(header)
            convert = partial(numbers.money, decimals=self._decimals(header))
        elif field in ("downtime_hours", "labor_hours"):
            convert = partial(numbers.hours, decimals=self._decimals(header), unit=self._duration_unit(field))
        else:
            return self._checked(header, self.age_reader(field), LARGEST_NUMBER, signed=False)
        most = LONGEST_DOWNTIME_HOURS if field == "downtime_hours" else LARGEST_NUMBER
        values = self._checked(header, convert, most, signed=True)
        if copies := self.rows.table.copies.get(header):
            # An amount that is merged over several rows was spent once.
            return [None if n in copies else v for n, v in zip(self.rows.numbers, values, strict=True)]
        return values

    def age_reader(self, field: FieldName) -> Callable[[Cell], float | None]:
        """Reads an age or a meter, and gives it in the fleet's unit."""
        rows, header = self.rows, self.rows.mapping.headers(field)[0]
        unit = rows.mapping.time_unit or numbers.named_unit(header) or self.time_unit
        is_ours = word(unit) == word(self.time_unit) or unit == numbers.named_unit(self.time_unit)
        # Under a calendar unit a meter is only kept, and gives no ages.
        is_ours |= field == "meter" and self.time_unit in HOURS_PER_UNIT
        is_convertible = unit in _HOURS_IN and self.time_unit in _HOURS_IN
        decimals = self._decimals(header)

        def age(cell: Cell) -> float | None:
            if (value := numbers.measure(cell, decimals, unit)) is None:
                return None
            is_first, self.units[field] = field not in self.units, unit
            if is_convertible and not is_ours:
                return value * _HOURS_IN[unit] / _HOURS_IN[self.time_unit]
            if is_first and not is_ours:
                detail = f"Column {header!r} is in {unit}, but the fleet counts in {self.time_unit}."
                rows.ledger.ask("time_unit", f"{detail} Use a fleet in {unit}, or correct `time_unit`.")
            return value

        return age

    def read_values(self, header: str) -> list[str | float | None]:
        """An attribute or covariate: numbers if all its cells are, and else text."""
        if self.rows.is_own_form:
            return self.rows.read(header, lambda cell: _moderate(own_value(cell)))
        cells = {
            cell for cell in set(self.rows.columns[header]) if word(cell) and not is_placeholder(word(cell))
        }
        is_code = any(written[:1] == "0" and written[1:2].isdigit() for written in map(text, cells))
        words = sorted(str(cell) for cell in cells if not _is_number(cell))
        if not (is_code or words):
            decimals = self._decimals(header)
            return self.rows.read(header, lambda cell: _moderate(numbers.number(cell, decimals)))
        if not is_code and len(words) < len(cells) / 2:
            message = f"Column {header!r} counts as categories, since it holds {quoted(words, 3)}."
            self.rows.ledger.warn("read_as_text", message)
        return self.rows.read(header, lambda cell: _moderate(_label(cell)))

    def _checked(
        self, header: str, convert: Callable[[Cell], float | None], most: float, signed: bool
    ) -> list[float | None]:
        unknown = set()

        def checked(cell: Cell) -> float | None:
            if (value := convert(cell)) is None or value != value:
                unknown.update([cell] if word(cell) else [])
                return None
            if not (-most if signed else 0) <= value <= most:
                raise ValueError(f"is not a number from 0 to {most:g}")
            return value + 0.0

        values = self.rows.read(header, checked)
        if unknown:
            message = f"In column {header!r}, {quoted(sorted(map(str, unknown)), 3)} was read as not known."
            flags = [cell in unknown for cell in self.rows.columns[header]]
            self.rows.ledger.warn_of_rows("missing_values", message, self.rows.where(flags))
        return values

    def _look_at(self, header: str) -> tuple[set[str], str | None]:
        return numbers.decimal_evidence(dict.fromkeys(self.rows.columns[header]))

    def _decimals(self, header: str) -> str:
        """The column's own cells decide, and else those of the other columns."""
        if self.rows.mapping.decimal:
            return self.rows.mapping.decimal
        own, doubtful = self._evidence.get(header) or self._look_at(header)
        marks = own or self._marks
        if len(marks) == 1:
            return "".join(marks)
        if doubtful and not marks and self.rows.habits.decimal:
            return self.rows.habits.decimal
        if doubtful and (marks or not self.points_are_usual or "," in doubtful):
            detail = f"In column {header!r}, {quoted([doubtful])} could have a decimal or a thousands mark."
            self.rows.ledger.ask("decimal", f"{detail} Set `decimal` to '.' or ','.")
        return ".,"

    def _duration_unit(self, field: FieldName) -> str:
        header, given = self.rows.mapping.headers(field)[0], self.rows.mapping.duration_unit
        named = numbers.named_unit(header)
        unit = (given or named if field == "downtime_hours" else named or given) or "hours"
        if unit not in numbers.HOURS_IN:
            self.rows.ledger.ask(
                "duration_unit", f"Column {header!r} seems to be in {unit}. Set `duration_unit`."
            )
            unit = "hours"
        elif not (named or given) and any(map(_is_number, self.rows.columns[header][:1000])):
            message = f"Column {header!r} names no unit and was read as hours. `duration_unit` sets another."
            self.rows.ledger.warn("unit_assumed", message)
        self.units[field] = unit
        return unit

    def _warn_of_currencies(self, header: str) -> None:
        if len(found := numbers.currencies(self.rows.columns[header])) > 1:
            message = f"Column {header!r} mixes {quoted(sorted(found))}. The amounts were not converted."
            self.rows.ledger.warn("mixed_currencies", message)


def total(amounts: Iterable[float | None]) -> float | None:
    """Unknown if every part is. It is rounded so that 0.1 and 0.2 make 0.3."""
    known = [amount for amount in amounts if amount is not None]
    return round(sum(known), 9) if known else None


def _is_number(cell: Cell) -> bool:
    try:
        value = numbers.number(cell, ".,")
    except ValueError:
        return False
    return value is not None and abs(value) <= LARGEST_NUMBER


def _label(cell: Cell) -> str | None:
    """Among categories, `None` and `NA` may well be categories themselves."""
    return None if word(cell) in ("", "-", "n/a", "#n/a", "null") else text(cell)


def _moderate(value: str | float | None) -> str | float | None:
    if isinstance(value, str) and len(value) > LONGEST_LABEL:
        raise ValueError(f"is longer than {LONGEST_LABEL} characters")
    if isinstance(value, float) and not abs(value) <= LARGEST_NUMBER:
        raise ValueError(f"is not a number within ±{LARGEST_NUMBER:g}")
    return value
