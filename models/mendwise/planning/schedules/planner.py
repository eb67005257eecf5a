"""One policy's optimum for a new device: its best setting, and whether that beats doing nothing."""

from dataclasses import dataclass, replace

import numpy as np

from mendwise.histories import Kind
from mendwise.planning.advice import STRETCH
from mendwise.planning.schedules.count_effects import lasting_pm_effect
from mendwise.planning.schedules.evaluation import SETTLED_AFTER, SETTLED_UNTIL, Basis, Rates, evaluate
from mendwise.planning.schedules.goal import Goal, Scores
from mendwise.planning.schedules.limits import AvailabilityThreshold, on_new_device
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.outcomes import Curve, Outcome, Plan, Reason
from mendwise.planning.schedules.policies import Overhaul, Periodic, Rule, RunToFailure
from mendwise.planning.schedules.recurrences import allowed_near
from mendwise.planning.schedules.results import Rounding, Verdict
from mendwise.planning.schedules.search import MOST_PMS, Search


@dataclass(frozen=True, eq=False)
class Planner:
    goal: Goal
    options: ScheduleOptions
    settles: bool = False
    """Periodic PM leads to a steady state, although it does not renew the device."""
    effort: float = 1.0

    def basis(self, policy: type[Rule], horizon: float | None = None) -> Basis:
        """The caller's horizon; else the long run if there is one; else `horizon` or the default."""
        scenarios = self.goal.scenarios
        if self.options.horizon is not None:
            return Basis("given", self.options.horizon)
        horizon = horizon or scenarios.record.default_horizon
        if policy.renewed_by(scenarios.traits):
            return Basis("renewal", horizon)
        return Basis("settled" if self.settles and policy is Periodic else "open", horizon)

    def outcome(self, policy: type[Rule], interval: float, basis: Basis, variant: float = 0.0) -> Outcome:
        search = Search(self.goal, policy, basis, (variant,), self.effort)
        batches = search.many(min(interval, basis.horizon), variant, effort=0.5)
        rates = search.rates(np.array([interval]), variant, batches)
        return self._outcome(search, interval, variant, rates)

    def _outcome(self, search: Search, interval: float, variant: float, rates: Rates) -> Outcome:
        return Outcome.simulated(
            search.policy(np.array([[interval]]), variant), search.basis, rates, self.goal
        )

    def beside(self, other: Outcome, policy: type[Rule], interval: float, variant: float = 0.0) -> Outcome:
        """Another policy, counted as nearly as can be in the same way."""
        if not other.basis.long_run:
            return self.outcome(policy, interval, other.basis, variant)
        cycles = SETTLED_UNTIL if other.basis.kind == "settled" else 3
        horizon = max(
            other.basis.horizon, float(f"{cycles * other.cycle:.2g}") if other.cycle < np.inf else 0.0
        )
        return self.outcome(policy, interval, self.basis(policy, horizon), variant)

    def idle(self, basis: Basis | None = None) -> Outcome:
        return self.outcome(RunToFailure, np.inf, basis or self.basis(RunToFailure))

    def chance_of_saving(self, ours: Outcome, theirs: Outcome) -> float | None:
        weights = self.goal.scenarios.weights
        return None if len(weights) == 1 else min(float((theirs.losses > ours.losses) @ weights), 1.0)

    def optimum(self, policy: type[Rule], basis: Basis | None = None, with_pm: bool = True) -> Plan:
        basis = basis or self.basis(policy)
        if policy is AvailabilityThreshold:
            return self._by_threshold(basis)
        variants = policy.variants if with_pm or not issubclass(policy, Overhaul) else (0.0,)
        search = Search(self.goal, policy, basis, variants, self.effort)
        found = search.run()
        if found.rates.runaway[0, 0] > 0.1 and not found.edge:
            search = search.patient()
            found = search.run()
        best = self._outcome(search, found.interval, found.variant, found.rates)
        if found.edge == "long":
            return self._without_pm(
                "no_gain", best, self.idle(None if basis.long_run else basis), found.curve
            )
        idle = self.beside(best, RunToFailure, np.inf)
        if not self.goal.beats(best.scores, idle.scores).all():
            return self._without_pm("no_gain", best, self.idle() if basis.long_run else idle, found.curve)
        endless = not self.options.restricted and (found.edge == "short" or self._is_endless(best))
        if endless and self.goal.met(best.scores.downtime).all():
            return Plan("undetermined", "endless", best, idle, False, found.curve)
        plan = Plan("pm", "pays", best, idle, True, found.curve)
        plan = self._rounded(plan, search) if self.options.restricted else plan
        met = self.goal.met(plan.chosen.scores.downtime).all()
        return plan if met else replace(plan, verdict="infeasible")

    def _is_endless(self, best: Outcome) -> bool:
        scenarios = self.goal.scenarios
        often = best.rule.timed and scenarios.task and STRETCH * best.interval < scenarios.task.interval
        return bool(often and lasting_pm_effect(scenarios, best.interval) < 0)

    def _without_pm(self, reason: Reason, best: Outcome, idle: Outcome, curve: Curve | None = None) -> Plan:
        met = self.goal.met(idle.scores.downtime).all()
        return Plan("run_to_failure" if met else "infeasible", reason, best, idle, False, curve or {})

    def _rounded(self, plan: Plan, search: Search) -> Plan:
        goal, free, variant = self.goal, plan.best, float(plan.best.rule.variant)
        allowed = np.unique(allowed_near(free.rule.interval, self.options, goal.scenarios.jobs))
        if not len(allowed := allowed[free.basis.long_run | (allowed * 5 * MOST_PMS >= free.basis.horizon)]):
            return self._without_pm("not_allowed", free, plan.idle, plan.curve)
        rates = search.rates(np.append(allowed, free.interval), variant, search.many(free.interval, variant))
        scores = goal.scores(rates)
        place = int(goal.best(scores.loss[:, :-1], scores.downtime[:, :-1])[0])
        best = self._outcome(search, allowed[place], variant, rates.setting(place))
        idle = self.beside(best, RunToFailure, np.inf) if best.basis.long_run else plan.idle
        if not goal.beats(best.scores, idle.scores).all():
            return self._without_pm("not_allowed", free, idle, plan.curve)
        rounding = rounding_between(best.scores, goal.scores(rates.setting(len(allowed))), free.interval)
        return replace(plan, best=best, idle=idle, rounding=rounding)

    def _by_threshold(self, basis: Basis) -> Plan:
        """The caller sets the threshold, so the only question is when a new device reaches it."""
        scenarios = self.goal.scenarios
        threshold = self.options.threshold or self.options.min_availability or 0.0
        limit = (1 / threshold - 1) / max(scenarios.jobs.downtimes[Kind.REPAIR], 1e-300)
        longest = 30 * max(scenarios.record.mtbf, basis.horizon) if basis.long_run else basis.horizon
        ages = np.geomspace(1e-4 * longest, longest, 400)
        for _ in range(2):
            under = on_new_device(scenarios, "intensity", ages) < limit
            if not (crossings := np.flatnonzero(under[:-1] & ~under[1:])).size:
                if under.any():
                    return self._not_reached(basis, threshold, limit)
                idle = self.idle()
                return Plan("infeasible", "threshold_too_high", idle, idle, False)
            ages = np.linspace(ages[crossings[0]], ages[crossings[0] + 1], 2000)
        if not basis.long_run and ages[0] * MOST_PMS < basis.horizon:
            idle = self.idle(basis)
            return Plan("infeasible", "threshold_too_high", idle, idle, False)
        best = self.outcome(AvailabilityThreshold, float(ages[0]), basis)
        verdict: Verdict = "pm" if self.goal.met(best.scores.downtime).all() else "infeasible"
        return Plan(verdict, "pays", best, self.beside(best, RunToFailure, np.inf), True)

    def _not_reached(self, basis: Basis, threshold: float, limit: float) -> Plan:
        """A device that never fails stays above the threshold. Repairs may still take a real one under it."""
        scenarios, idle = self.goal.scenarios, self.idle()
        if (idle.scores.availability() or 1.0) >= threshold:
            return self._without_pm("threshold_not_reached", idle, idle)
        rule = AvailabilityThreshold(np.array([[scenarios.record.mtbf]]), limit=limit)
        counted = replace(basis, kind="open") if basis.long_run else basis
        rates = evaluate(rule, counted, list(scenarios.batches(None, scenarios.repeats_for(512))), scenarios)
        best = Outcome.simulated(rule, counted, rates, self.goal)
        held = (best.scores.availability() or 0.0) >= threshold and bool(
            self.goal.met(best.scores.downtime).all()
        )
        return Plan("pm" if held else "infeasible", "threshold_not_held", best, idle, held)


def rounding_between(allowed: Scores, free: Scores, free_interval: float) -> Rounding:
    cost, least = allowed.cost_rate(), free.cost_rate()
    return Rounding(
        best_interval=free_interval,
        extra_cost_rate=None if cost is None or least is None else max(cost - least, 0.0),
        extra_share=max(float(allowed.loss[0, 0] / max(free.loss[0, 0], 1e-300)) - 1, 0.0),
    )


def settles(goal: Goal) -> bool:
    """Whether a single model's failure rate under periodic PM is steady by the cycles that count."""
    scenarios = goal.scenarios
    if scenarios.traits.pm != "partial" or len(scenarios.candidates) > 1:
        return False
    interval = min(scenarios.task.interval if scenarios.task else np.inf, scenarios.record.mtbf)
    cycles = np.array([[SETTLED_AFTER, 2 * SETTLED_AFTER, 4 * SETTLED_AFTER]])
    rule, batches = (
        Periodic(np.full((1, 3), interval)),
        list(scenarios.batches(None, scenarios.repeats_for(512))),
    )
    rates = evaluate(rule, Basis("given", cycles * interval), batches, scenarios)
    failures = (rates.jobs[Kind.REPAIR, 0].mean(axis=-1) @ scenarios.weights) * cycles[0]
    earlier, later = np.diff(failures) / np.diff(cycles[0])
    return bool(abs(later - earlier) < 0.02 * later and rates.runaway.max() < 0.01)
