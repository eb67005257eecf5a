from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mendwise
from mendwise.histories import Kind
from mendwise.models.fit import Candidate
from mendwise.models.process import Cohort, Traits
from mendwise.planning.forecasts.counts import Count, Mixture
from tests.support.planning import codes, known, wearing_devices


def forecast(fitted, **options):
    return mendwise.forecast(*fitted, mendwise.ForecastOptions(**options))


def fitted(devices, unit="days", **options):
    histories = mendwise.read_histories(devices, unit)
    options = mendwise.FitOptions(**{"model": "nhpp", "baseline": "exponential", **options})
    return mendwise.fit(histories, options), histories


def device(name, until, *events, **more):
    return {"id": name, "observed_until": until, "events": list(events), **more}


def repairs(*times, **more):
    return [{"type": "repair", "time": float(time), **more} for time in times]


def pms(*times, **more):
    return [{"type": "pm", "time": float(time), **more} for time in times]


def limits(result):
    return [result.failures.lower, result.failures.upper, result.stock]


def limits_of(totals):
    return np.quantile(totals, [0.025, 0.975, 0.95], method="inverted_cdf").tolist()


def test_a_power_law_gives_a_poisson_total_and_ranks_the_oldest_first():
    ages = np.array([100.0, 900.0, 400.0])
    devices = [device(f"d{age:g}", age, *repairs(50)) for age in ages]
    result = forecast(fitted(devices, baseline="weibull", fixed={"shape": 2, "scale": 300}), horizon=240)
    expected = ((ages + 240) ** 2 - ages**2) / 300**2
    assert result.failures.mean == approx(expected.sum())
    assert limits(result) == stats.poisson.ppf([0.025, 0.975, 0.95], expected.sum()).tolist()
    assert [each.id for each in result.devices] == ["d900", "d400", "d100"]
    assert result.devices[2].failure_probability == approx(-np.expm1(-expected[0]))
    assert result.devices[2].time_to_failure.median == approx(
        np.sqrt(100**2 + np.log(2) * 300**2) - 100, 1e-3
    )
    assert result.periods[0].failures == approx((((ages + 20) ** 2 - ages**2) / 300**2).sum())
    assert (result.cost, result.periods[0].cost, result.modes, result.pms) == (None, None, (), 0)


@pytest.mark.parametrize("seed", [0, 1])
def test_all_devices_share_the_uncertain_rate(seed):
    """With 20 failures in 400,000 days the rate is near gamma, and the total near negative binomial."""
    devices = [device(f"d{n}", 1000, *repairs(*[500] * (n < 20))) for n in range(400)]
    result = forecast(fitted(devices), horizon=10_000, seed=seed)
    assert result.failures.mean == approx(200, rel=0.03)
    assert limits(result) == approx(stats.nbinom.ppf([0.025, 0.975, 0.95], 20, 1 / 11), rel=0.05)


def test_frailty_is_each_devices_own():
    """Each has a gamma multiplier of shape 1 + its failures and rate 1 + 2, so the total has one too."""
    devices = [device(f"d{n}", 200, *repairs(*range(10, 10 + 10 * (n % 5), 10))) for n in range(10)]
    result = forecast(fitted(devices, frailty=True, fixed={"rate": 0.01, "frailty_variance": 1}), horizon=900)
    assert result.devices[0].expected_failures == approx(9 * 5 / 3, rel=0.01)
    assert limits(result) == approx(stats.nbinom.ppf([0.025, 0.975, 0.95], 30, 1 / 4), abs=1)


@pytest.mark.parametrize(("count", "replaced"), [(1, False), (30, False), (30, True)])
def test_renewals_are_more_regular_than_poisson(count, replaced):
    events = [*repairs(40, 100), *({"type": "replacement", "time": time} for time in (40, 100) if replaced)]
    devices = [device(f"d{n}", 100, *events) for n in range(count)]
    model = known(devices, shape=3, scale=50.0, repair_effect="minimal" if replaced else "perfect")
    lives = 50 * np.random.default_rng(0).weibull(3, (5000, count, 14))
    totals = (lives.cumsum(axis=2) < 300).sum(axis=(1, 2))
    result = forecast(model, horizon=300)
    assert result.failures.mean == approx(totals.mean(), rel=0.01)
    assert limits(result) == approx(limits_of(totals), abs=count > 1)


@dataclass(frozen=True)
class RepeatCalls:
    """A rate of 0.01, and each repair adds half a failure that dies away in a day."""

    traits = Traits("partial", "none", "none")
    covariates, dimension = (), 0

    def draw(self, normals):
        return np.zeros((1, 0))

    def cohort(self, origin):
        return _Surging(origin)


class _Surging(Cohort):
    def __init__(self, origin):
        super().__init__(origin)
        self.memory = {"surge": np.zeros(len(self))}

    def intensity(self, ahead):
        return 0.01 + self.memory["surge"] * np.exp(-ahead)

    def cumulative(self, ahead):
        return 0.01 * ahead - self.memory["surge"] * np.expm1(-ahead)

    def beyond_data(self, ahead):
        return ahead < 0

    def run(self, elapsed):
        self.memory = {"surge": self.memory["surge"] * np.exp(-elapsed)}

    def act(self, kind, amounts, uniforms):
        self.memory = {"surge": self.memory["surge"] + 0.5 * (kind == Kind.REPAIR)}


def test_repeat_calls_widen_the_interval():
    fit, histories = fitted([device(f"d{n}", 100, *repairs(50)) for n in range(10)])
    result = forecast(
        (replace(fit, candidates=(Candidate(RepeatCalls()),)), histories), horizon=400, periods=1
    )
    rng = np.random.default_rng(0)
    totals = generation = rng.poisson(40, 20_000)
    while generation.any():
        totals = totals + (generation := rng.poisson(generation / 2))
    assert result.failures.mean == approx(80, rel=0.02)
    assert limits(result) == approx(limits_of(totals), abs=3)


def test_time_under_repair_is_not_operating_time():
    devices = [device(f"d{n}", 100, *repairs(20, 60, downtime_hours=240)) for n in range(5)]
    result = forecast(fitted(devices, fixed={"rate": 0.1}), horizon=200)
    cycles = np.random.default_rng(0).exponential(10, (5000, 5, 25)) + 10
    totals = (cycles.cumsum(axis=2) - 10 < 200).sum(axis=(1, 2))
    assert result.failures.mean == approx(totals.mean(), rel=0.01)
    assert limits(result) == approx(limits_of(totals), abs=1)


def test_a_repair_may_outlast_the_horizon():
    model = fitted([device("a", 100, *repairs(20, 60, downtime_hours=2400))], fixed={"rate": 0.1})
    assert forecast(model, horizon=1).failures.mean == approx(-np.expm1(-0.1), rel=0.01)


def test_each_device_keeps_its_own_pm_interval_and_a_lapsed_one_does_not_restart_at_once():
    devices = [
        device("often", 410, *repairs(5), *pms(*range(50, 401, 50))),
        device("seldom", 410, *pms(100, 200, 300, 400)),
        device("lapsed", 1000, *pms(100, 200, 300, 400)),
    ]
    result = forecast(known(devices, shape=2, scale=100.0, pm_effect="perfect"), horizon=200)
    expected = {each.id: each.expected_failures for each in result.devices}
    assert expected == approx({"often": 4 * 0.5**2, "seldom": 2 * 1.0, "lapsed": 8**2 - 6**2})
    assert result.pms == 4 + 2


def test_uneven_pms_stay_uneven_and_chance_does_not_make_a_devices_own_interval():
    rng = np.random.default_rng(0)
    times = rng.gamma(6, 10, (300, 6)).cumsum(axis=1)
    devices = [device(f"d{n}", own[-1], *repairs(5), *pms(*own)) for n, own in enumerate(times)]
    result = forecast(known(devices, shape=3, scale=100.0, pm_effect="perfect"), horizon=300, periods=1)
    ends = np.minimum(rng.gamma(6, 10, (20_000, 14)).cumsum(axis=1), 300)
    expected = ((np.diff(ends, prepend=0) / 100) ** 3).sum(axis=1).mean()
    assert result.failures.mean == approx(300 * expected, rel=0.05)
    assert np.std([each.expected_failures for each in result.devices]) < 0.12 * expected
    assert result.pms == approx(300 * (ends < 300).sum(axis=1).mean(), rel=0.12)


def test_planned_replacements_go_on_only_where_they_are_the_rule():
    def expected(replaced):
        renewals = [{"type": "replacement", "time": time} for time in (100, 200)]
        devices = [device(f"d{n}", 250, *repairs(30), *renewals * (n < replaced)) for n in range(10)]
        model = fitted(devices, baseline="weibull", fixed={"shape": 2, "scale": 100})
        result = forecast(model, horizon=200, devices=["d0"])
        return result.failures.mean, result.pms

    assert expected(replaced=10) == approx((2, 2))
    assert expected(replaced=1) == approx((2.5**2 - 0.5**2, 0))


def test_the_budget_prices_each_mode_and_task_with_the_defects_it_finds():
    events = [
        *repairs(10, 20, 30, mode="seal", cost=100),
        *repairs(40, mode="motor", cost=1000),
        *pms(25, 50, 75, 100, task="round", cost=10),
        *repairs(50, found_at_pm=True, cost=80),
    ]
    result = forecast(fitted([device("a", 100, *events)]), horizon=110, periods=2, uncertainty=False)
    assert [(mode.mode, mode.cost) for mode in result.modes] == [
        ("seal", approx(330)),
        ("motor", approx(1100)),
    ]
    assert [(task.pms, task.defects_found, task.cost) for task in result.tasks] == [(4, 1, 120)]
    assert [(period.until, period.pms) for period in result.periods] == [(55, 2), (110, 2)]
    assert [period.cost for period in result.periods] == approx([775, 775])


def test_a_missing_price_is_left_out_and_named():
    model = fitted([device("a", 100, *repairs(10, 60), *pms(40, 80))])
    result = forecast(model, horizon=100, costs=mendwise.Costs(repair=7), uncertainty=False)
    assert (result.cost, "costs_incomplete" in codes(result)) == (approx(14), True)


def test_the_share_of_a_rare_mode_is_as_uncertain_as_its_few_failures_make_it():
    events = [*repairs(*range(1, 99), mode="common"), *repairs(99, 100, mode="rare")]
    rare = forecast(fitted([device("a", 100, *events)], fixed={"rate": 1}), horizon=1000).modes[1]
    rng = np.random.default_rng(0)
    assert rare.failures.mean == approx(20)
    assert limits(rare) == approx(limits_of(rng.poisson(1000 * rng.beta(2, 98, 50_000))), abs=2)


def test_a_mode_that_its_own_repair_renews_is_as_regular_as_it_would_be_alone():
    rng = np.random.default_rng(1)
    wear, chance = 50 * rng.weibull(4, (8, 40)).cumsum(axis=1), rng.exponential(40, (8, 60)).cumsum(axis=1)
    devices = [
        device(f"d{n}", 1000, *repairs(*w[w < 1000], mode="wear"), *repairs(*c[c < 1000], mode="chance"))
        for n, (w, c) in enumerate(zip(wear, chance, strict=True))
    ]
    model = fitted(devices, model="virtual_age", baseline="weibull", repair_effect="perfect", modes="all")
    modes = {
        mode.mode: mode.failures for mode in forecast(model, horizon=500, periods=1, uncertainty=False).modes
    }
    for mode, variation in (("wear", 0.31), ("chance", 1.0)):
        width = modes[mode].upper - modes[mode].lower
        assert width == approx(3.92 * variation * np.sqrt(modes[mode].mean), rel=0.15)


def test_retired_devices_are_left_out_unless_asked_for_and_a_group_can_be_chosen():
    def dated(name, until, site):
        event = {"type": "repair", "at": "2020-06-01"}
        return device(name, until, event, in_service="2020-01-01", attributes={"site": site})

    model = fitted(
        [dated("a", "2024-01-01", "x"), dated("b", "2024-01-01", "y"), dated("old", "2021-01-01", "y")]
    )
    assert [each.id for each in forecast(model, horizon=12).devices] == ["a", "b"]
    result = forecast(model, horizon=12, where={"site": "y"}, devices="all")
    assert ([each.id for each in result.devices], "not_in_service" in codes(result)) == (["b", "old"], True)
    assert str(result.periods[-1].until_date) == "2024-01-13"


def test_a_large_fleet_is_sampled_without_bias():
    ages = np.linspace(10, 1000, 4000)
    devices = [device(f"d{n}", age, *repairs(*[5] * (n < 9))) for n, age in enumerate(ages)]
    result = forecast(
        fitted(devices, baseline="weibull", fixed={"shape": 3, "scale": 900}), horizon=600, periods=2
    )
    by_then = [((ages + time) ** 3 - ages**3).sum() / 900**3 for time in (0, 300, 600)]
    assert [period.failures for period in result.periods] == approx(np.diff(by_then), rel=1e-3)


def test_too_much_work_is_refused_before_it_starts():
    with pytest.raises(mendwise.InsufficientData, match="Shorten `horizon` to under") as refusal:
        forecast(known(wearing_devices(2), pm_effect="perfect"), horizon=1e9)
    assert refusal.value.code == "too_much_work"


def test_a_model_that_runs_away_is_stopped_and_says_so():
    fixed = {"rate": 0.01, "repair_count": 0.4}
    model = fitted([device("a", 200, *repairs(90, 150))], covariates=["repair_count"], fixed=fixed)
    assert "runaway_failures" in codes(forecast(model, horizon=70))


@pytest.mark.parametrize(("mean", "dispersion"), [(0.4, 0.7), (3.2, 0.2), (80, 0.5), (5, 3.0), (2000, 0.3)])
def test_a_count_has_the_mean_and_variance_it_was_given(mean, dispersion):
    count = Count(np.array([mean]), dispersion)
    values = np.arange(max(int(mean - 200), 0), int(mean + 200))
    chances = np.diff([count.at_most(value) for value in values], prepend=0)
    assert (values @ chances, (values - mean) ** 2 @ chances) == approx((mean, mean * dispersion), rel=1e-3)
    assert Mixture([count], [1.0], mean).quantile(0.9) == values[np.argmax(chances.cumsum() >= 0.9)]
