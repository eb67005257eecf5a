"""The running account of a file: rows left out, rows that cannot be read, open questions, warnings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mendwise.errors import Fault, Notice
from mendwise.wording import first_of


@dataclass(frozen=True)
class Skipped:
    """Rows left out for one reason, numbered as a spreadsheet shows them."""

    reason: str
    """A stable word, such as `not_done`."""
    count: int
    """How many rows."""
    rows: tuple[int, ...]
    """Their numbers."""
    detail: str
    """The reason in words."""
    table: str | None = None
    """The sheet or file that holds them, where several were read."""


@dataclass
class Ledger:
    skipped: list[Skipped] = field(default_factory=list)
    malformed: dict[int, str] = field(default_factory=dict)
    questions: list[Fault] = field(default_factory=list)
    """What only the caller can settle. No row is stored while one is open."""
    warnings: list[Notice] = field(default_factory=list)

    def skip(self, reason: str, detail: str, rows: Sequence[int]) -> None:
        if rows:
            self.skipped.append(Skipped(reason, len(rows), tuple(rows), detail))

    def reject(self, row: int, detail: str) -> None:
        self.malformed.setdefault(row, f"Row {row}: {detail}")

    def ask(self, option: str, detail: str) -> None:
        self.questions.append(Fault(f"/mapping/{option}", detail))

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code, message))

    def warn_of_rows(self, code: str, message: str, rows: Sequence[int]) -> None:
        if rows:
            self.warn(code, f"{message} See {some_rows(rows)}.")


def some_rows(rows: Sequence[int], most: int = 10) -> str:
    return f"row{'s' * (len(rows) > 1)} {first_of([str(row) for row in rows[:most]], len(rows))}"


def quoted(values: Iterable[object], most: int = 20) -> str:
    """Values for a message, which must stay short whatever the file holds."""
    texts = [str(value) for value in values]
    shown = [repr(text if len(text) <= 60 else f"{text[:60]}…") for text in texts[:most]]
    return first_of(shown, len(texts))
