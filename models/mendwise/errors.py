"""What the library raises, and the warnings that it attaches to results."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A caveat on a result. Programs match on `code`; `message` is for people."""

    code: str
    """Stable: match on this, not on the wording."""
    message: str
    """What to bear in mind, and what to do about it."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input, located by a JSON pointer."""

    pointer: str
    """Where it lies in the request, such as `/events/0/time`."""
    detail: str
    """What is wrong there."""


def json_pointer(*names: str | int) -> str:
    """The JSON pointer through these keys and positions, whatever characters they hold."""
    return "".join(f"/{str(name).replace('~', '~0').replace('/', '~1')}" for name in names)


class MendwiseError(Exception):
    """A refusal, with a stable `code` and a `detail` that says what to change."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class InvalidInput(MendwiseError):
    """The history or the options are wrong in themselves."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        first, more = self.faults[0], len(self.faults) - 1
        super().__init__("invalid_input", first.detail + (f" ({more} more)" if more else ""))
        self.args = (self.faults,)

    @classmethod
    def at(cls, pointer: str, detail: str) -> "InvalidInput":
        return cls([Fault(pointer, detail)])

    @classmethod
    @contextmanager
    def under(cls, pointer: str) -> Iterator[None]:
        """Faults raised within concern the part of a larger request at this pointer."""
        try:
            yield
        except InvalidInput as invalid:
            raise cls(Fault(pointer + fault.pointer, fault.detail) for fault in invalid.faults) from None


class InsufficientData(MendwiseError):
    """The input is valid, but cannot support what was asked of it."""
