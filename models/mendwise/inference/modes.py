"""One fit for each failure mode, joined into a fit of competing risks."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories, Kind
from mendwise.models.catalogue import Fitter
from mendwise.models.competing import CompetingRisks, modes_of, only_mode
from mendwise.models.design import failures_or_refuse
from mendwise.models.fit import Candidate, Fit
from mendwise.models.joining import joined_report
from mendwise.models.options import FitOptions, Progress, part_of

MOST_MODES = 50


def fit_modes(histories: Histories, options: FitOptions, progress: Progress, fit_one: Fitter) -> Fit:
    modes, notices = chosen_modes(histories, options)
    fits = {}
    for position, mode in enumerate(modes):
        own, share = only_mode(histories, mode), part_of(progress, position, position + 1, len(modes))
        try:
            fits[mode] = fit_one(own, replace(options, modes=None), share)
        except InsufficientData as error:
            if error.code != "no_finite_estimate" or options.modes != "all" or len(modes) == 1:
                raise InsufficientData(error.code, f"Mode {mode!r}: {error.detail}") from error
            # Leaving the mode out would understate every forecast.
            asked = {name: getattr(options, name) for name in ("intervals", "resamples", "level", "seed")}
            fits[mode] = fit_one(own, FitOptions(model="nhpp", baseline="exponential", **asked), share)
            notices.append(Notice("mode_simplified", f"Mode {mode!r} has a constant rate. {error.detail}"))
    first = fits[modes[0]]
    reports, titles = {mode: fit.report for mode, fit in fits.items()}, {m: f"Mode {m!r}" for m in modes}
    report = first.report if len(fits) == 1 else joined_report(reports, titles)
    refusal = next((fit.refusal for fit in fits.values() if fit.refusal), None)
    candidates = tuple(_joint_candidates(fits)) if all(fit.candidates for fit in fits.values()) else ()
    report = replace(report, warnings=(*notices, *report.warnings))
    return Fit(report, replace(first.options, modes=options.modes), candidates, refusal)


def chosen_modes(histories: Histories, options: FitOptions) -> tuple[list[str], list[Notice]]:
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
