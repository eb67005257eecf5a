"""The named models: their defaults, the options that each takes, and the code that fits it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeAlias, get_args

from mendwise.errors import Fault, InvalidInput
from mendwise.histories import Histories
from mendwise.models.design import failure_times_or_refuse
from mendwise.models.durations.fitting import duration_faults, fit_duration
from mendwise.models.fit import Fit
from mendwise.models.known_values import known_value_faults, prior_faults
from mendwise.models.lives.options import options_by_life, post_action_faults
from mendwise.models.lives.post_action import fit_post_action
from mendwise.models.options import BaselineName, FitOptions, Progress, no_progress
from mendwise.models.parametric.baselines import BASELINES
from mendwise.models.parametric.fitting import fit_parametric
from mendwise.models.parametric.problem import baseline_and_clock
from mendwise.models.parametric.structure import FRAILTY
from mendwise.models.parametric.virtual_age import VirtualAgeClock
from mendwise.models.selection import fit_selected, selection_faults
from mendwise.models.semiparametric.fitting import fit_semiparametric, semiparametric_faults

Fitter: TypeAlias = Callable[[Histories, FitOptions, Progress], Fit]


@dataclass(frozen=True)
class Entry:
    baselines: tuple[str, ...]
    """The default first."""
    takes: tuple[str, ...] = ()
    """Options beyond those that its baseline brings."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    fitter: Fitter | None = None
    """For a model that is not simply a parametric or a semiparametric one."""


_PARAMETRIC = ("weibull", *(name for name in BASELINES if name != "weibull"))
_ANY, _STEPS = (*_PARAMETRIC, "nonparametric"), ("nonparametric",)
_ALWAYS = ("where", "model", "baseline", "covariates", "intervals", "resamples", "level", "seed")
_REGRESSION = ("modes", "fixed", "variance", "selection")
_PARTIAL = ("strata", "baseline_estimator")
_BY_EVENT = (*_PARTIAL, "max_events", "event_specific")
_COUNTS, _ROBUST = {"covariates": ("pm_count", "repair_count")}, {"variance": "robust"}
_EFFECTS = {"repair_effect": "minimal", "pm_effect": "perfect", "overhaul_effect": "perfect"}
_AUTO_TAKES, _AUTO_EFFECTS = ("repair_effect", "pm_effect"), ("minimal", "perfect", "kijima1", "kijima2")

MODELS: dict[str, Entry] = {
    "cox": Entry(_ANY, (*_REGRESSION, *_PARTIAL), _COUNTS),
    "aft": Entry(_ANY, _REGRESSION, _COUNTS),
    "nhpp": Entry(_PARAMETRIC, _REGRESSION),
    "virtual_age": Entry(_PARAMETRIC, (*_REGRESSION, *_EFFECTS), _EFFECTS),
    "ehsani": Entry(("gumbel",), _REGRESSION),
    "lawless_thiagarajah": Entry(("gumbel",), _REGRESSION),
    "guo": Entry(_PARAMETRIC, _REGRESSION),
    "ag": Entry(_STEPS, (*_REGRESSION, *_PARTIAL), _ROBUST),
    "gap": Entry(_STEPS, (*_REGRESSION, *_PARTIAL), _ROBUST),
    "pwp_total": Entry(_STEPS, (*_REGRESSION, *_BY_EVENT), _ROBUST),
    "pwp_gap": Entry(_STEPS, (*_REGRESSION, *_BY_EVENT), _ROBUST),
    "wlw": Entry(_STEPS, (*_REGRESSION, *_BY_EVENT), _ROBUST),
    "lwa": Entry(_STEPS, (*_REGRESSION, *_BY_EVENT), _ROBUST),
    "aalen": Entry(_STEPS, ("modes", "variance")),
    "post_action": Entry(
        _ANY, (*_REGRESSION, "baseline_estimator", "after_pm", "after_repair"), fitter=fit_post_action
    ),
    "duration": Entry(
        ("lognormal", "weibull", "exponential", "gumbel", "nonparametric"),
        ("fixed", "variance", "selection", "action"),
        {"action": "repair"},
        fit_duration,
    ),
}


def fit_named(histories: Histories, options: FitOptions, progress: Progress = no_progress) -> Fit:
    """Fit one model to all failures, with Wald intervals unless its own fitter offers others."""
    options = with_defaults(options)
    if options.model == "post_action" or (
        options.baseline == "nonparametric" and options.model != "duration"
    ):
        this = "`post_action`" if options.model == "post_action" else "A nonparametric baseline"
        failure_times_or_refuse(histories, this, "Use `nhpp`, `virtual_age` or `auto`.")
    if fitter := MODELS[options.model].fitter:
        return fitter(histories, options, progress)
    by_baseline = fit_semiparametric if options.baseline == "nonparametric" else fit_parametric
    required = ["repair_count"] if options.model == "ehsani" else []
    return fit_selected(by_baseline, histories, options, progress, required)


def with_defaults(options: FitOptions) -> FitOptions:
    entry = MODELS[options.model]
    defaults = {"baseline": entry.baselines[0], "covariates": (), "variance": "model", **entry.defaults}
    if options.model == "post_action":
        del defaults["covariates"], defaults["baseline"]
    options = replace(
        options, **{name: to for name, to in defaults.items() if getattr(options, name) is None}
    )
    if options.model == "ehsani" and "repair_count" not in (options.covariates or ()):
        return replace(options, covariates=(*(options.covariates or ()), "repair_count"))
    return options


def check_options(options: FitOptions) -> None:
    """Refuse what is wrong whatever the data."""
    if faults := [*_range_faults(options), *selection_faults(options), *_model_faults(options)]:
        raise InvalidInput(faults)


def _range_faults(options: FitOptions) -> Iterator[Fault]:
    if not 0 < options.level < 1:
        yield Fault("/level", "`level` lies between 0 and 1, such as 0.95.")
    if options.resamples is not None and options.intervals != "bootstrap":
        yield Fault(
            "/resamples", '`resamples` is for `intervals: "bootstrap"`. Ask for those, or leave it out.'
        )
    elif options.resamples is not None and not 19 <= options.resamples <= 10_000:
        yield Fault("/resamples", "`resamples` lies from 19 to 10,000.")
    for name in ("covariates", "strata", "modes"):
        listed = getattr(options, name)
        if isinstance(listed, str) and (name, listed) != ("modes", "all"):
            yield Fault(f"/{name}", f"`{name}` is a list of names.")
    if options.modes is not None and not options.modes:
        yield Fault("/modes", 'Name at least one mode, or give "all".')
    if not all(map(math.isfinite, options.fixed.values())):
        yield Fault("/fixed", "A fixed value must be finite.")


def _model_faults(options: FitOptions) -> Iterator[Fault]:
    if options.model == "auto":
        yield from _unused(options, (*_ALWAYS, "modes", "fixed", "priors", *_AUTO_TAKES), "`auto`")
        for name in (name for name in _AUTO_TAKES if getattr(options, name) not in (None, *_AUTO_EFFECTS)):
            yield Fault(
                f"/{name}", f"`auto` tries {', '.join(_AUTO_EFFECTS)}. For others, name `virtual_age`."
            )
        if options.baseline not in (None, *BASELINES):
            yield Fault("/baseline", "`auto` compares full likelihoods. Name a model, such as `cox`.")
            return
        baselines = [BASELINES[options.baseline]] if options.baseline else BASELINES.values()
        effects = VirtualAgeClock("kijima2", "kijima2", "kijima2").parameters
        yield from known_value_faults(
            options, (*(p for b in baselines for p in b.parameters), *effects, FRAILTY)
        )
        return
    if (entry := MODELS.get(options.model)) is None:
        yield Fault("/model", f"Unknown model {options.model!r}. Choose auto, {', '.join(MODELS)}.")
        return
    baseline = options.baseline or entry.baselines[0]
    if baseline not in entry.baselines or baseline not in get_args(BaselineName):
        yield Fault("/baseline", f"`{options.model}` takes the baseline {' or '.join(entry.baselines)}.")
    elif entry.fitter or baseline == "nonparametric":
        yield from _unused(options, (*_ALWAYS, *entry.takes, "priors"), f"`{options.model}`")
        if options.priors:
            this = f"`{options.model}`" if entry.fitter else "A nonparametric baseline"
            yield Fault(
                "/priors", f"{this} takes no `priors`. Use `virtual_age`, or `cox` with a Weibull baseline."
            )
            return
        yield from _own_fitter_faults(with_defaults(options))
    else:
        takes = [name for name in (*_ALWAYS, *entry.takes, "frailty", "priors") if name not in _PARTIAL]
        yield from _unused(options, tuple(takes), f"`{options.model}` with a {baseline} baseline")
        yield from _parametric_faults(with_defaults(options))
        yield from prior_faults(options)


def _own_fitter_faults(options: FitOptions) -> Iterator[Fault]:
    faults, parts = list[Fault](), list[FitOptions]()
    if options.model == "post_action":
        faults, parts = list(post_action_faults(options)), list(options_by_life(options).values())
    elif options.model == "duration":
        faults, parts = list(duration_faults(options)), [options]
    else:
        faults = list(semiparametric_faults(options))
    parametric = (part for part in parts if part.baseline in BASELINES)
    yield from faults or dict.fromkeys(fault for part in parametric for fault in _parametric_faults(part))


def _unused(options: FitOptions, takes: tuple[str, ...], model: str) -> Iterator[Fault]:
    # Ties need no rule under a full likelihood, so either is true of it.
    plain = FitOptions(ties=options.ties)
    for name in (option.name for option in fields(options) if option.name not in takes):
        if (getattr(options, name) or None) != (getattr(plain, name) or None):
            yield Fault(f"/{name}", f"{model} has no use for `{name}`. Leave it out, or name another model.")


def _parametric_faults(options: FitOptions) -> Iterator[Fault]:
    effects = {getattr(options, name) for name in _EFFECTS} - {None, "minimal", "perfect"}
    for alone in effects & {"intensity_reduction", "pq"} if len(effects) > 1 else ():
        yield Fault("/pm_effect", f"`{alone}` can be combined only with itself, `minimal` or `perfect`.")
    if "pq" in effects and options.frailty:
        yield Fault("/frailty", "The (p, q) rule cannot be combined with frailty. Use `kijima2`.")
    if "pq" in effects and options.priors:
        yield Fault("/priors", "The (p, q) rule takes no `priors`. Use `kijima2`.")
    baseline, clock = baseline_and_clock(options)
    yield from known_value_faults(
        options, (*baseline.parameters, *clock.parameters, *[FRAILTY] * options.frailty)
    )
