"""A fit: its report, and the models that forecasts are made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mendwise.errors import InsufficientData, MendwiseError, Notice
from mendwise.models.options import FitOptions
from mendwise.models.process import Process
from mendwise.models.report import FitReport
from mendwise.models.stored import decode, encode, stored

FORMAT_VERSION = 1


@stored("candidate")
@dataclass(frozen=True)
class Candidate:
    """One model that the data find plausible. The weights of a fit add up to one."""

    process: Process
    weight: float = 1.0
    label: str = ""


@stored("source")
@dataclass(frozen=True)
class Source:
    """Enough of the histories to tell whether two fits had the same ones."""

    checksum: int
    """Of the times and kinds of all events, and of each record's start and end."""
    actions: tuple[str, ...]
    """The kinds of action that some observed time follows."""


@stored("fit")
@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `mendwise.fit`. Read `report`; hand the whole to the planning functions."""

    report: FitReport
    """The estimates, findings and warnings."""
    options: FitOptions
    """As asked for, with the model's defaults filled in."""
    candidates: tuple[Candidate, ...] = ()
    """The models that forecasts average over."""
    refusal: Notice | None = None
    """Why this fit cannot forecast, if it cannot."""
    source: Source | None = None
    """Which record it was fitted to."""

    @property
    def is_stated(self) -> bool:
        """Whether the caller fixed every parameter, so that the model owes nothing to the record."""
        report, lives = self.report, (self.options.after_pm, self.options.after_repair)
        return (
            self.options.model != "auto"
            and report.converged
            and "nonparametric" not in (report.baseline, *(life.baseline for life in lives if life))
            and all(parameter.fixed for parameter in report.parameters)
            # A parameter that was dropped is not listed, but it was not stated either.
            and not any(warning.code in ("not_estimable", "no_pm_observed") for warning in report.warnings)
        )

    def forecasters(self) -> tuple[Candidate, ...]:
        if self.refusal:
            raise InsufficientData(self.refusal.code, self.refusal.message)
        if not self.report.converged:
            detail = "This fit did not converge, so forecasts from it would mislead. See its warnings."
            raise InsufficientData("not_converged", detail)
        return self.candidates

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT_VERSION, "fit": encode(self)}

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "Fit":
        if document.get("format") != FORMAT_VERSION:
            detail = f"This fit has format {document.get('format')!r}. Upgrade Mendwise to read it."
            raise MendwiseError("unknown_format", detail)
        fit: Fit = decode(document["fit"])
        return fit
