"""Named models on devices whose age was unknown when their record began.

A model's clock is unknown until an action renews it, so the stretch before that is left out. Where too little
would remain, ages count from the record's start, and a warning says so.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories, Kind
from mendwise.histories.periods import periods_of
from mendwise.histories.tally import DERIVED_COVARIATES
from mendwise.models.catalogue import Fitter, with_defaults
from mendwise.models.design import late_entry
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress
from mendwise.models.parametric.problem import baseline_and_clock
from mendwise.models.parametric.virtual_age import ACTIONS
from mendwise.models.semiparametric.layouts import LAYOUTS

LEFT_OUT, TAKEN_FOR_NEW = "unknown_age_left_out", "unknown_age"
_CURE = "Give `in_service`, even roughly"


def fit_with_unknown_ages(
    histories: Histories, options: FitOptions, progress: Progress, fitter: Fitter
) -> Fit:
    if not histories.age_unknown.any() or not _reads_the_past(with_defaults(options)):
        return fitter(histories, options, progress)
    known, renewing = known_stretches(histories, options), renewing_actions(options)
    kept, failures = int(known.spells.failures.sum()), int(histories.spells.failures.sum())
    # Under a model of true age, only replacements and the other devices remain, which may be a sliver.
    if known.spells.observed.any() and (renewing or 2 * kept >= failures):
        with suppress(InsufficientData):
            fit = fitter(known, options, progress)
            if fit.report.converged and not fit.is_stated:
                if not late_entry(histories) and not _counts_actions(fit.options):
                    own = tuple(notice for notice in fit.report.warnings if notice.code != "late_entry")
                    fit = replace(fit, report=replace(fit.report, warnings=own))
                return _warned(fit, _left_out(histories, known, failures - kept))
    fit = fitter(histories, options, progress)
    if not fit.is_stated:
        return _warned(fit, _taken_for_new(histories))
    if not (never := histories.age_unknown & (known.entry >= known.exit)).any():
        return fit
    message = f"{_some(histories, never)}. Forecasts count that age from the record's start. {_CURE}."
    return _warned(fit, Notice(TAKEN_FOR_NEW, message))


def known_stretches(histories: Histories, options: FitOptions) -> Histories:
    """The same record, with each device of unknown age observed only from its first renewal."""
    events, spells, entry = histories.events, histories.spells, histories.exit.copy()
    renewals = np.isin(events.kind, [Kind.REPLACEMENT, *renewing_actions(options)])
    np.minimum.at(entry, events.device[renewals], events.time[renewals])
    # A period's failures cannot be shared out, so one that holds the renewal goes whole.
    periods = periods_of(histories)
    device, born = spells.device[periods.last], spells.born
    begins: Floats = (born + spells.start)[periods.first]
    ends: Floats = (born + spells.stop)[periods.last]
    while (cut := (begins < entry[device] * (1 - 1e-11)) & (entry[device] < ends)).any():
        np.maximum.at(entry, device[cut], ends[cut])
    entry = np.clip(entry, histories.entry, histories.exit)
    return replace(histories, entry=np.where(histories.age_unknown, entry, histories.entry))


def _reads_the_past(options: FitOptions) -> bool:
    if options.model == "duration":
        return False
    ageless = options.baseline == "exponential" and options.model not in ("guo", "post_action")
    effects = (getattr(options, f"{action}_effect") for action in ACTIONS)
    return not ageless or _counts_actions(options) or "intensity_reduction" in effects


def _counts_actions(options: FitOptions) -> bool:
    lives = (life.covariates or () for life in (options.after_pm, options.after_repair) if life)
    return bool(set(options.covariates or ()).union(*lives) & set(DERIVED_COVARIATES))


def renewing_actions(options: FitOptions) -> list[Kind]:
    """Those that set this model's clock to zero, besides a replacement."""
    options = with_defaults(options)
    if options.model == "post_action":
        return list(ACTIONS.values())
    if options.baseline == "nonparametric":
        return [Kind.REPAIR] if options.model in LAYOUTS and LAYOUTS[options.model].restart else []
    clock = baseline_and_clock(options)[1]
    return [kind for kind in ACTIONS.values() if clock.renewal(kind) == "full"]


def _left_out(histories: Histories, known: Histories, failures: int) -> Notice:
    message = (
        f"{_some(histories, histories.age_unknown)}, so the time until an action first made each as new is "
        f"left out, with {failures} of the failures. "
    )
    if never := int(np.sum(histories.age_unknown & (known.entry >= known.exit))):
        message += f"For the {never} never renewed, forecasts count the age from the record's start. "
    return Notice(LEFT_OUT, f"{message}{_CURE}, to use it all.")


def _taken_for_new(histories: Histories) -> Notice:
    return Notice(
        TAKEN_FOR_NEW,
        f"{_some(histories, histories.age_unknown)}, and this model needs it. Ages and counts of actions "
        "run from the record's start, so the fit does not describe a new device, and wear, life and PM "
        f"intervals can be far off. {_CURE}, or fit `auto`, which allows for unknown ages.",
    )


def _some(histories: Histories, devices: Flags) -> str:
    count, example = int(devices.sum()), histories.device_ids[int(devices.argmax())]
    if count == 1:
        return f"The age of device {example!r} is unknown"
    return f"The age of {count} devices, such as {example!r}, is unknown"


def _warned(fit: Fit, notice: Notice) -> Fit:
    return replace(fit, report=replace(fit.report, warnings=(notice, *fit.report.warnings)))
