"""From the options of a `post_action` fit to those of each kind of life."""

from collections.abc import Iterator
from dataclasses import replace

from mendwise.errors import Fault, json_pointer
from mendwise.models.lives.process import AFTER_PM, AFTER_REPAIR
from mendwise.models.options import FitOptions, LifeOptions, SelectionOptions
from mendwise.models.parametric.baselines import BASELINES
from mendwise.models.selection import is_term_of

JUNGS_COVARIATES = (
    "age",
    "mean_pm_interval",
    "repair_count",
    "pm_count",
    "pm_downtime",
    "pm_labor",
    "since_repair",
    "since_pm",
)


def names_covariates(options: FitOptions, life: str) -> bool:
    own = getattr(options, life) or LifeOptions()
    return own.covariates is not None or options.covariates is not None


def options_by_life(options: FitOptions) -> dict[str, FitOptions]:
    """A life's own choices override the common ones. With no covariates named, Jung's eight are sifted."""
    lives = {life: _without_fixed(options, life) for life in (AFTER_PM, AFTER_REPAIR)}
    for key, value in options.fixed.items():
        name, meant = _split(key, lives)
        # A name that no life has goes to them all, so that it is refused rather than ignored.
        for life in [life for life in meant if _has(lives[life], name)] or meant:
            if name == key and f"{name}@{life}" in options.fixed:
                continue
            lives[life] = replace(lives[life], fixed={**lives[life].fixed, name: value})
    return lives


def post_action_faults(options: FitOptions) -> Iterator[Fault]:
    lives = options_by_life(options)
    if options.baseline_estimator and all(own.baseline != "nonparametric" for own in lives.values()):
        yield Fault("/baseline_estimator", "`baseline_estimator` needs a `nonparametric` baseline.")
    for key in options.fixed:
        name, meant = _split(key, lives)
        if not any(_has(lives[life], name) for life in meant):
            pointer = json_pointer("fixed", key)
            yield Fault(
                pointer, f"This model has no parameter {key!r}. Write `shape` or `shape@after_pm`, say."
            )


def _without_fixed(options: FitOptions, life: str) -> FitOptions:
    own = getattr(options, life) or LifeOptions()
    choices = (own.covariates, options.covariates, JUNGS_COVARIATES)
    return replace(
        options,
        baseline=own.baseline or options.baseline or "weibull",
        covariates=tuple(next(names for names in choices if names is not None)),
        selection=options.selection or (None if names_covariates(options, life) else SelectionOptions()),
        fixed={},
        after_pm=None,
        after_repair=None,
    )


def _split(key: str, lives: dict[str, FitOptions]) -> tuple[str, list[str]]:
    """`shape@after_pm` means one life, and `shape` both."""
    name, _, life = key.rpartition("@")
    return (name, [life]) if life in lives else (key, list(lives))


def _has(options: FitOptions, name: str) -> bool:
    baseline = BASELINES.get(options.baseline or "")
    in_baseline = baseline is not None and any(parameter.name == name for parameter in baseline.parameters)
    return in_baseline or any(is_term_of(covariate, name) for covariate in options.covariates or ())
