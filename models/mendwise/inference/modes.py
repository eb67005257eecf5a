"""One fit for each failure mode, joined into a fit of competing risks."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories, Kind
from mendwise.models.catalogue import Fitter
from mendwise.models.competing import CompetingRisks, modes_of, only_mode
from mendwise.models.design import failures_or_refuse
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress, part_of
from mendwise.models.report import FitReport, covariance_rows

MOST_MODES = 50
_BY_STRATUM = (
    "parameters",
    "derived",
    "tests",
    "curves",
    "frailties",
    "selection",
    "findings",
    "leaderboard",
)


def fit_modes(histories: Histories, options: FitOptions, progress: Progress, fit_one: Fitter) -> Fit:
    modes, notices = _chosen_modes(histories, options)
    fits = {}
    for position, mode in enumerate(modes):
        own, share = only_mode(histories, mode), part_of(progress, position, position + 1, len(modes))
        try:
            fits[mode] = fit_one(own, replace(options, modes=None), share)
        except InsufficientData as error:
            if error.code != "no_finite_estimate" or options.modes != "all" or len(modes) == 1:
                raise InsufficientData(error.code, f"Mode {mode!r}: {error.detail}") from error
            # Leaving the mode out would understate every forecast.
            fits[mode] = fit_one(own, FitOptions(model="nhpp", baseline="exponential"), share)
            notices.append(Notice("mode_simplified", f"Mode {mode!r} has a constant rate. {error.detail}"))
    first = fits[modes[0]]
    report = first.report if len(fits) == 1 else _joined({mode: fit.report for mode, fit in fits.items()})
    refusal = next((fit.refusal for fit in fits.values() if fit.refusal), None)
    candidates = tuple(_joint_candidates(fits)) if all(fit.candidates for fit in fits.values()) else ()
    report = replace(report, warnings=(*notices, *report.warnings))
    return Fit(report, replace(first.options, modes=options.modes), candidates, refusal)


def _chosen_modes(histories: Histories, options: FitOptions) -> tuple[list[str], list[Notice]]:
    failures, spells = failures_or_refuse(histories), histories.spells
    observed = (histories.events.kind == Kind.REPAIR) & (spells.failures[spells.event_spell - 1] > 0)
    counts = Counter(modes_of(histories)[observed].tolist())
    modes = sorted(counts) if options.modes == "all" else list(dict.fromkeys(options.modes or ()))
    if len(modes) > MOST_MODES:
        detail = f"There are {len(modes)} modes, and a fit takes {MOST_MODES}. Group them, or list some."
        raise InsufficientData("too_many_modes", detail)
    if unknown := [mode for mode in modes if mode not in counts]:
        known = ", ".join(mode for mode, _ in counts.most_common(MOST_MODES))
        raise InsufficientData("unknown_mode", f"No observed failure has mode {unknown[0]!r}. Seen: {known}.")
    left_out = failures - sum(counts[mode] for mode in modes)
    message = (
        f"{left_out} of {failures} failures have other modes. Forecasts and costs leave those modes out."
    )
    return modes, [Notice("modes_left_out", message)] if left_out else []


def _joined(reports: Mapping[str, FitReport]) -> FitReport:
    """The modes' likelihoods multiply, and their estimates are independent."""
    parts = list(reports.values())
    joined: dict[str, Any] = {
        name: tuple(
            replace(item, stratum=f"{mode}:{item.stratum}" if item.stratum else mode)
            for mode, report in reports.items()
            for item in getattr(report, name)
        )
        for name in _BY_STRATUM
    }
    comparable = len({part.baseline == "nonparametric" for part in parts}) == 1
    for name in ("log_likelihood", "aic", "bic"):
        values = [getattr(part, name) for part in parts]
        joined[name] = sum(values) if comparable and None not in values else None
    blocks = [np.array(part.covariance, dtype=float) for part in parts if part.covariance]
    return replace(
        max(parts, key=lambda part: part.failure_count),
        failure_count=sum(part.failure_count for part in parts),
        converged=all(part.converged for part in parts),
        covariance=covariance_rows(block_diag(*blocks)) if blocks else (),
        warnings=tuple(
            Notice(notice.code, f"Mode {mode!r}: {notice.message}")
            for mode, report in reports.items()
            for notice in report.warnings
        ),
        **joined,
    )


def _joint_candidates(fits: Mapping[str, Fit]) -> Iterator[Candidate]:
    """Pair the modes' candidates by rank, which keeps each one's weight without taking every combination."""
    ends = {mode: np.cumsum([c.weight for c in fit.candidates]) for mode, fit in fits.items()}
    cuts = np.unique(np.concatenate([[0.0], *ends.values()]).round(9))
    for low, high in pairwise(cuts):
        chosen = {
            m: fit.candidates[np.searchsorted(ends[m][:-1], (low + high) / 2)] for m, fit in fits.items()
        }
        label = "; ".join(
            f"{mode}: {candidate.label}" for mode, candidate in chosen.items() if candidate.label
        )
        yield Candidate(CompetingRisks({m: c.process for m, c in chosen.items()}), float(high - low), label)
