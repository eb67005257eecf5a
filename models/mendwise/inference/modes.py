"""One fit for each failure mode, joined into a fit of competing risks."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.models.catalogue import Fitter
from mendwise.models.competing import CompetingRisks, modes_of, only_mode
from mendwise.models.design import failures_or_refuse
from mendwise.models.fit import Candidate, Fit
from mendwise.models.joining import joined_report
from mendwise.models.known_values import for_mode
from mendwise.models.options import FitOptions, Progress, part_of

MOST_MODES = 50


def fit_modes(histories: Histories, options: FitOptions, progress: Progress, fit_one: Fitter) -> Fit:
    modes, notices = chosen_modes(histories, options)
    fits = {}
    for position, mode in enumerate(modes):
        own, share = only_mode(histories, mode), part_of(progress, position, position + 1, len(modes))
        try:
            fits[mode] = fit_one(own, for_mode(options, mode), share)
        except InsufficientData as error:
            if error.code == "no_failures" and histories.spells.failures.any() and not options.priors:
                raise InsufficientData(notices[0].code, notices[0].message) from error
            if (
                error.code != "no_finite_estimate"
                or options.modes != "all"
                or len(modes) == 1
                or options.priors
            ):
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
    return Fit(
        report,
        replace(first.options, modes=options.modes, fixed=options.fixed, priors=options.priors),
        candidates,
        refusal,
    )


def chosen_modes(histories: Histories, options: FitOptions) -> tuple[list[str], list[Notice]]:
    """A listed mode may be yet to fail, where `priors` or `fixed` speak for it."""
    spells, known = histories.spells, options.modes != "all" and bool(options.priors or options.fixed)
    failures = int(spells.failures.sum()) if known else failures_or_refuse(histories)
    each = histories.events.failures * spells.observed[spells.event_spell - 1]
    counts = Counter[str]()
    for mode, count in zip(modes_of(histories)[each > 0].tolist(), each[each > 0].tolist(), strict=True):
        counts[mode] += count
    modes = sorted(counts) if options.modes == "all" else list(dict.fromkeys(options.modes or ()))
    if len(modes) > MOST_MODES:
        detail = f"There are {len(modes)} modes, and a fit takes {MOST_MODES}. Group them, or list some."
        raise InsufficientData("too_many_modes", detail)
    notices = []
    if unseen := [mode for mode in modes if mode not in counts]:
        seen = ", ".join(mode for mode, _ in counts.most_common(MOST_MODES)) or "none"
        notices.append(Notice("unknown_mode", f"No observed failure has mode {unseen[0]!r}. Seen: {seen}."))
        if not known:
            raise InsufficientData(notices[0].code, notices[0].message)
    left_out = failures - sum(counts[mode] for mode in modes)
    message = (
        f"{left_out} of {failures} failures have other modes. Forecasts and costs leave those modes out."
    )
    return modes, [*notices, Notice("modes_left_out", message)] if left_out else notices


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
