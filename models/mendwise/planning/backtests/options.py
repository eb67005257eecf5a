"""What a caller can ask of a backtest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import TypeAlias

from mendwise.errors import Fault, InvalidInput
from mendwise.histories.checks import date_faults
from mendwise.histories.cutting import Where
from mendwise.models.options import FitOptions
from mendwise.planning.options import a_share, positive

Cutoff: TypeAlias = float | datetime | date | str

MOST_CUTOFFS = 24


@dataclass(frozen=True, kw_only=True)
class BacktestOptions:
    """Which model to try on the fleet's own past, and from when."""

    fit: FitOptions | None = None
    """The model to fit before each cutoff; by default `auto`."""
    cutoffs: Sequence[Cutoff] | None = None
    """Dates, or ages in a record without dates; by default three, in the later half of the record."""
    horizon: float | None = None
    """How far to forecast from each cutoff, in the fleet's unit; by default from the last one to the end."""
    level: float = 0.95
    """The chance that the actual number of failures falls within its interval."""
    where: Where = field(default_factory=dict)
    """Use only the devices with these attribute values."""
    seed: int = 0
    """Another seed gives other random numbers to the forecasts."""

    def check(self) -> None:
        """Raise `InvalidInput` for what is wrong whatever the data."""
        if faults := list(self.faults()):
            raise InvalidInput(faults)

    def faults(self) -> Iterator[Fault]:
        yield from positive("horizon", self.horizon)
        yield from a_share("level", self.level)
        if self.seed < 0:
            yield Fault("/seed", "`seed` is not negative.")
        if self.cutoffs is None:
            return
        if not 1 <= len(self.cutoffs) <= MOST_CUTOFFS:
            yield Fault("/cutoffs", f"Give from 1 to {MOST_CUTOFFS} cutoffs, or leave `cutoffs` out.")
        if len({isinstance(cutoff, int | float) for cutoff in self.cutoffs}) > 1:
            yield Fault("/cutoffs", "Cutoffs are all dates, or all ages.")
        for index, cutoff in enumerate(self.cutoffs):
            if isinstance(cutoff, int | float):
                yield from positive(f"cutoffs/{index}", cutoff)
            else:
                yield from date_faults(f"cutoffs/{index}", cutoff, UTC)
