"""The likelihood-ratio test between two finished fits, one of which is a special case of the other."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from mendwise.errors import InsufficientData, Notice
from mendwise.inference.hypotheses import ratio_p_value
from mendwise.inference.nesting import NotNested, Restriction, restrictions
from mendwise.inference.unknown_ages import LEFT_OUT, renewing_actions
from mendwise.models.competing import CompetingRisks
from mendwise.models.fit import Fit
from mendwise.models.lives.process import PostAction
from mendwise.models.options import FitOptions
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.process import Process

_ROUNDING = 1e-4
_CONSTANT = {"weibull": Restriction("shape", 1.0), "gumbel": Restriction("growth", 0.0)}
_IGNORES_CLUSTERING = Notice(
    "clustering_ignored",
    "A fit has a robust variance, but a likelihood ratio takes the model to be right about how each device's "
    "failures depend on one another. If devices differ in unrecorded ways, trust that fit's Wald tests.",
)
_FEW = Notice("small_sample", "With so few failures for the larger model, this p-value can be too small.")
_SELECTED = Notice(
    "selected_covariates", "Covariates were chosen on these same data, so the p-value is too small."
)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A test of the smaller model, which is the larger one with the `restrictions`."""

    larger: Literal["first", "second"]
    """Which of the two fits has more parameters."""
    restrictions: tuple[str, ...]
    """What the smaller model holds fixed."""
    statistic: float
    """Twice the gain in log-likelihood."""
    df: int
    """How many more parameters the larger model has."""
    on_bound: bool
    """A restriction lies on a parameter's bound, so the p-value is from a mixture of chi-squares."""
    p_value: float
    """The chance of so large a gain if the smaller model were right."""
    aic_difference: float
    """The larger model's AIC less the smaller's. Below zero favours the larger."""
    explanation: str
    """The outcome, in plain sentences."""
    warnings: tuple[Notice, ...] = ()
    """What to bear in mind about this test."""


def compare(first: Fit, second: Fit) -> Comparison:
    """In either order. Raises `InsufficientData` where the test would mean nothing."""
    _refuse_unlike(first, second)
    small, large = sorted((first, second), key=_size)
    try:
        held = list(_restrictions(small, large))
        if _size(small) == _size(large):
            raise NotNested("just as many parameters")
    except NotNested as why:
        detail = f"Neither fit is a special case of the other: the smaller has {why}. Compare their `aic`."
        raise InsufficientData("not_nested", detail) from None
    assert large.report.log_likelihood is not None and small.report.log_likelihood is not None
    statistic, df = (
        2 * (large.report.log_likelihood - small.report.log_likelihood),
        _size(large) - _size(small),
    )
    if statistic < -_ROUNDING:
        detail = "The larger model fits worse than its special case, so it missed its peak or had other data."
        raise InsufficientData("not_nested", detail)
    on_bound = any(restriction.on_bound for restriction in held)
    p_value = ratio_p_value(statistic, df, on_bound)
    said = tuple(f"{restriction.name} = {restriction.value:g}" for restriction in held)
    verdict = "reject" if p_value <= 0.05 else "do not reject"
    advice = "Prefer the larger model." if p_value <= 0.05 else "The larger model is not shown to be better."
    warnings = [_IGNORES_CLUSTERING] * any(fit.options.variance == "robust" for fit in (small, large))
    warnings += [_SELECTED] * any(fit.report.selection for fit in (small, large))
    warnings += [_FEW] * any(notice.code == "small_sample" for notice in large.report.warnings)
    return Comparison(
        larger="first" if large is first else "second",
        restrictions=said,
        statistic=max(statistic, 0.0),
        df=df,
        on_bound=on_bound,
        p_value=p_value,
        aic_difference=2 * df - statistic,
        explanation=f"At the 5% level the data {verdict} {', '.join(said)} (p = {p_value:.2g}). {advice}",
        warnings=tuple(warnings),
    )


def _size(fit: Fit) -> int:
    """The number of estimated parameters, as AIC counted them."""
    assert fit.report.aic is not None and fit.report.log_likelihood is not None
    return round(fit.report.aic / 2 + fit.report.log_likelihood)


def _refuse_unlike(first: Fit, second: Fit) -> None:
    for fit in (first, second):
        if fit.options.model == "auto":
            detail = "`auto` chose its model on these data, which would bias the test. See its `leaderboard`."
            raise InsufficientData("not_comparable", detail)
        if fit.options.priors:
            detail = "A likelihood ratio compares what the record alone supports. Fit both without `priors`."
            raise InsufficientData("not_comparable", detail)
        if not fit.report.converged:
            raise InsufficientData("not_converged", "One of the fits did not converge. See its warnings.")
        if fit.report.aic is None:
            detail = f"This `{fit.report.model}` fit has no single true likelihood. Use its own Wald tests."
            raise InsufficientData("not_comparable", detail)
    subjects = {(f.source, f.report.failure_count, f.options.action, _modes(f)) for f in (first, second)}
    if len(subjects) > 1:
        detail = "These fits describe different histories, modes or jobs. Fit both to the same ones."
        raise InsufficientData("different_data", detail)
    left_out = [{n.message for n in fit.report.warnings if n.code == LEFT_OUT} for fit in (first, second)]
    renewals = [renewing_actions(fit.options) for fit in (first, second)]
    if left_out[0] != left_out[1] or (left_out[0] and renewals[0] != renewals[1]):
        detail = "These models leave out different stretches of unknown age. Give the devices `in_service`."
        raise InsufficientData("different_data", detail)
    if (first.report.baseline == "nonparametric") != (second.report.baseline == "nonparametric"):
        detail = "One fit has a partial likelihood and the other a full one, and the two cannot be compared."
        raise InsufficientData("different_likelihoods", detail)


def _modes(fit: Fit) -> object:
    process = fit.candidates[0].process if fit.candidates else None
    return frozenset(process.modes) if isinstance(process, CompetingRisks) else None


def _restrictions(small: Fit, large: Fit) -> Iterator[Restriction]:
    if small.candidates and large.candidates and small.report.baseline != "nonparametric":
        actions = small.source.actions if small.source else ("repair", "pm", "overhaul")
        return _between(small.candidates[0].process, large.candidates[0].process, actions)
    return _by_name(small, large)


def _between(small: Process, large: Process, actions: Collection[str]) -> Iterator[Restriction]:
    match small, large:
        case ParametricModel(), ParametricModel():
            yield from restrictions(small, large, actions)
        case (CompetingRisks(mine), CompetingRisks(theirs)) | (PostAction(mine), PostAction(theirs)):
            for part, process in mine.items():
                yield from (
                    replace(r, name=f"{r.name}@{part}") for r in _between(process, theirs[part], actions)
                )
        case _:
            raise NotNested("another kind of model")


def _by_name(small: Fit, large: Fit) -> Iterator[Restriction]:
    """For partial likelihoods and durations, where the two must differ only in their parameters."""
    if _layout(small.options) != _layout(large.options):
        detail = "Partial likelihoods compare only under the same model, `strata`, `ties` and `max_events`."
        raise InsufficientData("different_likelihoods", detail)
    mine, theirs = (
        {(e.name, e.stratum): e for e in fit.report.parameters if e.estimate is not None}
        for fit in (small, large)
    )
    if small.report.baseline != large.report.baseline:
        if (
            small.report.baseline != "exponential"
            or large.report.baseline not in _CONSTANT
            or mine["rate", None].fixed
        ):
            raise NotNested("another baseline")
        constant = _CONSTANT[large.report.baseline]
        mine[constant.name, None] = replace(mine["rate", None], estimate=constant.value, fixed=True)
        mine["scale" if constant.name == "shape" else "rate", None] = mine.pop(("rate", None))
    shared = large.options.event_specific and not small.options.event_specific
    for name, _ in [key for key in mine if key not in theirs]:
        if not shared or name not in {name for name, _ in theirs}:
            raise NotNested(name)
        yield Restriction(f"the differences in {name} between events", 0.0)
    for (name, stratum), estimate in theirs.items():
        own = mine.get((name, stratum))
        if own is None and shared and name in {name for name, _ in mine}:
            continue
        value = 0.0 if own is None else own.estimate if own.fixed else None
        if estimate.fixed and value != estimate.estimate:
            raise NotNested(f"another value of {name}")
        if value is not None and not estimate.fixed:
            yield Restriction(f"{name}@{stratum}" if stratum else name, value)


def _layout(options: FitOptions) -> tuple[object, ...]:
    model = "ag" if options.model == "cox" else options.model
    ties = options.ties if options.baseline == "nonparametric" or options.model == "post_action" else None
    return model, frozenset(options.strata), ties, options.max_events
