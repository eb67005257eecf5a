"""From a model's optimum to advice, under the rule that reviews follow too."""

from dataclasses import replace

import numpy as np

from mendwise.arrays import Floats
from mendwise.planning.advice import CostCurve, advise
from mendwise.planning.schedules.evaluation import Basis
from mendwise.planning.schedules.goal import Scores
from mendwise.planning.schedules.limits import AvailabilityThreshold
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.outcomes import Outcome, Plan
from mendwise.planning.schedules.planner import Planner, rounding_between
from mendwise.planning.schedules.policies import Periodic, Rule, RunToFailure, Sequential
from mendwise.planning.schedules.recurrences import allowed_near
from mendwise.planning.schedules.task_advice import Terms, advise_on, current_interval, supported_reach

_CURVE_POINTS = 40
_NO_PM = 1e300
"""Stands on a cost curve for a policy that does no PM, but is not running to failure."""


def plan_for(planner: Planner, policy: type[Rule], basis: Basis | None = None, with_pm: bool = True) -> Plan:
    """Advice where the record chose the models, and otherwise the model's optimum."""
    if not planner.goal.scenarios.advised:
        return planner.optimum(policy, basis, with_pm)
    if policy is not Periodic:
        return _against_practice(planner, planner.optimum(policy, basis, with_pm))
    plan = _periodic(planner)
    if basis is None or plan.verdict == "undetermined":
        return plan
    return replace(plan, best=planner.outcome(Periodic, plan.best.interval, basis), idle=planner.idle(basis))


def terms_of(options: ScheduleOptions) -> Terms:
    return Terms(
        horizon=options.horizon,
        allowed_intervals=options.allowed_intervals,
        cmms=options.cmms,
        by_cost=options.objective == "cost",
        min_availability=options.min_availability,
    )


def _periodic(planner: Planner) -> Plan:
    goal, scenarios = planner.goal, planner.goal.scenarios
    found = advise_on(scenarios, scenarios.task, terms_of(planner.options))
    advice, curve = found.advice, found.cost if goal.by_cost else found.downtime
    scores = goal.whole(curve.mean, found.cost.mean, found.downtime.mean)

    def at(interval: float) -> Outcome:
        place, done = curve.place_of(interval), np.isfinite(interval)
        long_run = found.long_run and (done or scenarios.traits.repair == "full")
        return Outcome(
            (Periodic if done else RunToFailure)(np.array([[interval]])),
            Basis("renewal" if long_run else "given" if planner.options.horizon else "open", found.horizon),
            Scores(*(np.array([[values[place]]]) for values in (scores.loss, scores.cost, scores.downtime))),
            curve.by_draw[place] + curve.other,
            found.error,
            interval,
            found.runaway,
        )

    follow, place = bool(np.isfinite(advice.interval)), curve.place_of(advice.interval)
    finite = len(curve.intervals) - 1
    best = at(advice.interval if follow else float(curve.intervals[curve.mean[:-1].argmin()]))
    shown = {*range(0, finite, -(-finite // _CURVE_POINTS)), place, curve.place_of(found.current)} - {finite}
    plan = Plan(
        "pm" if follow else "run_to_failure",
        "pays" if follow else "no_gain",
        best,
        at(np.inf),
        follow,
        {
            float(curve.intervals[i]): (
                float(scores.loss[i]),
                float(scores.cost[i]),
                float(scores.downtime[i]),
            )
            for i in sorted(shown)
        },
        advice=advice,
        task_advice=found,
        practice=at(found.current) if np.isfinite(found.current) else None,
    )
    if not found.available[place]:
        return replace(plan, verdict="infeasible")
    if found.endless and not planner.options.restricted:
        return replace(plan, verdict="undetermined", reason="endless", follow=False)
    free = advise(curve, found.current, found.reach, found.available).interval
    if planner.options.restricted and follow and np.isfinite(free):
        return replace(plan, rounding=rounding_between(best.scores, at(free).scores, free))
    return plan


def _against_practice(planner: Planner, optimum: Plan) -> Plan:
    """Choose between the policy's optimum, its best within reach, no PM, and periodic PM as it is now."""
    goal, scenarios, free = planner.goal, planner.goal.scenarios, optimum.best
    reach, current = supported_reach(scenarios), current_interval(scenarios, terms_of(planner.options))
    within = optimum.follow and _longest_gap(free) <= reach
    dictated = planner.options.policy == AvailabilityThreshold.name
    if optimum.verdict in ("undetermined", "infeasible") or (dictated and (within or np.isinf(reach))):
        return optimum
    counted = optimum.chosen
    practice = planner.beside(counted, Periodic, current) if np.isfinite(current) else None
    # The nudge keeps a policy at the current interval apart from the current practice.
    offers = {np.inf: optimum.idle} | ({current: practice} if practice else {})
    if optimum.follow:
        offers[_longest_gap(free) * (1 - 1e-12)] = free
    if free.rule.timed and not within and not dictated and (near := _at_reach(planner, free, counted, reach)):
        offers[near.interval * (1 - 1e-12)] = near
    intervals = np.array(sorted(offers))
    outcomes = [offers[interval] for interval in intervals]
    losses, weights = np.array([outcome.losses for outcome in outcomes]), scenarios.weights
    curve = CostCurve(intervals, np.zeros(len(intervals)), losses, np.zeros(len(weights)), weights)
    allowed = np.array([goal.met(outcome.scores.downtime).all() for outcome in outcomes])
    if practice and planner.options.restricted:
        allowed[curve.place_of(current)] &= np.isclose(_allowed(planner, current), current).any()
    advice = advise(curve, current, reach, allowed)
    chosen = outcomes[curve.place_of(advice.interval)]
    follow, timed = chosen is not optimum.idle, optimum.follow and free.rule.timed
    advice = replace(
        advice,
        change="drop" if practice and not chosen.rule.timed else advice.change,
        best_interval=free.interval if timed else np.inf,
    )
    return replace(
        optimum,
        verdict="pm" if follow else "run_to_failure",
        reason="pays" if follow else optimum.reason if not optimum.follow else "no_gain",
        best=chosen if follow else free,
        follow=follow,
        curve=optimum.curve if chosen is free or not follow else {},
        rounding=optimum.rounding if chosen is free else None,
        advice=advice,
        practice=practice,
    )


def _longest_gap(outcome: Outcome) -> float:
    if not outcome.rule.timed:
        return _NO_PM
    return outcome.rule.longest_gap(float(outcome.basis.horizon))


def _allowed(planner: Planner, interval: float) -> Floats:
    return allowed_near(np.array([[interval]]), planner.options, planner.goal.scenarios.jobs)


def _at_reach(planner: Planner, free: Outcome, counted: Outcome, reach: float) -> Outcome | None:
    """The policy stretched as far as the record supports."""
    policy, variant, horizon = type(free.rule), float(free.rule.variant), float(counted.basis.horizon)
    if np.isinf(interval := reach):
        return None
    if planner.options.restricted:
        allowed = _allowed(planner, reach)
        interval = float(allowed.max(where=allowed <= reach, initial=allowed.min()))
    elif policy is Sequential:
        interval, variant = horizon / np.ceil(horizon / reach), 1.0
    return planner.beside(counted, policy, interval, variant)
