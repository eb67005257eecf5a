"""The leading model's parameters, from its posterior or the normal approximation to it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Floats
from mendwise.inference.choice.plausible import Choice
from mendwise.models.design import not_estimable
from mendwise.models.intensity.component import Component, Factor, Source
from mendwise.models.intensity.components.covariates import Covariate
from mendwise.models.intensity.components.wear import Wear
from mendwise.models.intensity.posterior import Peak, sample
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.parametric.frailty import ranked_devices
from mendwise.models.report import DeviceFrailty, Estimate, FitReport, covariance_rows, criteria, exp_or_none

_DRAWS, _PROPOSALS = 4000, 1000


def posterior_report(choice: Choice, brief: bool = False) -> FitReport:
    """A `brief` one makes do with the draws that decisions use, and ranks no devices."""
    context, peak, level = choice.context, choice.best.peak, choice.context.options.level
    seed, with_priors = context.options.seed, bool(context.options.priors)
    if brief and not with_priors:
        values = choice.leader.sample
    else:
        values = sample(peak, choice.blocks, _DRAWS if with_priors else _PROPOSALS, seed, _DRAWS)
    named = list(_named_draws(peak, values))
    draws = np.array([draws for _, _, _, draws in named])
    ends = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=1).T.tolist()
    parameters = tuple(
        Estimate(
            name=name,
            stratum=stratum,
            estimate=middle,
            ratio=exp_or_none(middle) if isinstance(component, Factor) and component.covariates else None,
            fixed=name in context.options.fixed,
            **({} if np.ptp(own) == 0 else {"std_error": float(own.std()), "lower": lower, "upper": upper}),
        )
        for (component, name, stratum, own), (lower, middle, upper) in zip(named, ends, strict=True)
    )
    log_likelihood = density_log_likelihood(peak, choice)
    aic, bic = criteria(log_likelihood, free_parameters(peak), context.failures)
    return FitReport(
        model="auto",
        baseline=next((part.baseline for part in Wear.among(peak.structure.components)), "exponential"),
        time_unit=context.histories.time_unit,
        device_count=context.histories.device_count,
        failure_count=context.failures,
        converged=True,
        log_likelihood=log_likelihood,
        aic=aic,
        bic=bic,
        intervals="posterior" if with_priors else "wald",
        parameters=parameters,
        warnings=tuple(not_estimable(term.name) for term in Covariate.asked_for(context)[1]),
        covariance=covariance_rows(np.atleast_2d(np.cov(draws))),
        frailties=() if brief else _frailties(choice),
    )


def free_parameters(peak: Peak) -> int:
    return sum(parameter.spread > 0 for parameter in peak.structure.parameters)


def density_log_likelihood(peak: Peak, choice: Choice) -> float:
    """On the scale of the named models, which take each failure's time as exact."""
    return peak.log_likelihood - sum(map(log_window_widths, choice.blocks))


def log_window_widths(timeline: Timeline) -> float:
    timed = timeline.breakdown & np.isnan(timeline.histories.events.failed_after[timeline.orders.event])
    return timeline.cached(
        log_window_widths, lambda: float(np.log(timeline.at_orders(timeline.length)[timed]).sum())
    )


def _named_draws(peak: Peak, values: Floats) -> Iterator[tuple[Component, str, str | None, Floats]]:
    structure = peak.structure
    reported = {c: c.reported(values[:, structure.places[c]].T) for c in structure.components}
    uses = Counter((name, c.stratum) for c, named in reported.items() for name in named)
    for component, named in reported.items():
        for name, draws in named.items():
            stratum = component.stratum
            if uses[name, stratum] > 1 and isinstance(component, Source):
                stratum = ": ".join(filter(None, (stratum, ", ".join(component.after_tasks) or "ageing")))
            yield component, name, stratum, draws


def _frailties(choice: Choice) -> tuple[DeviceFrailty, ...]:
    model, context = choice.leader, choice.context
    if (frailty := model.structure.frailty) is None:
        return ()
    variance = float(model.estimate[model.structure.places[frailty].start])
    return ranked_devices(
        context.histories, model.plain_compensator(context.histories), variance, context.options.level
    )
