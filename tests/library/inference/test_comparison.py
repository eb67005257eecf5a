import json
from functools import cache

import pytest
from scipy import stats

from mendwise import Fit, FitOptions, InsufficientData, compare, fit, read_histories
from tests.support.known_fleets import weibull_devices, weibull_fleet

DEVICES = weibull_devices(4, 9, 450, pm_every=80, pm_q=0.3, load=0.4)
for one in DEVICES:
    for number, event in enumerate(one["events"]):
        event |= (
            {"downtime_hours": 1 + event["time"] % 3, "mode": "ab"[number % 2]}
            if event["type"] == "repair"
            else {}
        )
FLEET = read_histories(DEVICES, "days")


@cache
def _stored(options):
    return Fit.from_json(json.loads(json.dumps(fit(FLEET, FitOptions(**json.loads(options))).to_json())))


def fitted(model, **options):
    return _stored(json.dumps({"model": model, **options}))


def m(model, **options):
    return {"model": model, **options}


LOAD, KIJIMA = {"covariates": ["load"]}, m("virtual_age", pm_effect="kijima2")
NESTED = [
    (m("nhpp"), m("nhpp", **LOAD), ["load = 0"], 1, False),
    (m("nhpp", baseline="exponential"), m("nhpp"), ["shape = 1"], 1, False),
    (m("nhpp", fixed={"shape": 2}), m("nhpp", **LOAD), ["load = 0", "shape = 2"], 2, False),
    (m("nhpp"), KIJIMA, ["pm_q = 1"], 1, True),
    (m("virtual_age"), KIJIMA | LOAD, ["pm_q = 0", "load = 0"], 2, True),
    (m("virtual_age"), m("virtual_age", frailty=True), ["frailty_variance = 0"], 1, True),
    (m("nhpp", baseline="exponential"), m("virtual_age"), ["shape = 1"], 1, False),
    (m("nhpp", baseline="gumbel"), m("lawless_thiagarajah"), ["gamma = 0"], 1, False),
    (m("nhpp", baseline="gumbel"), m("ehsani"), ["repair_count = 0"], 1, False),
    (m("nhpp"), m("guo"), ["gamma = 0"], 1, False),
    (m("ag", **LOAD), m("ag", covariates=["load", "site"]), ["site=b = 0", "site=c = 0"], 2, False),
    (m("duration", baseline="exponential"), m("duration", baseline="weibull"), ["shape = 1"], 1, False),
    (m("nhpp", modes="all"), m("nhpp", modes="all", **LOAD), ["load@a = 0", "load@b = 0"], 2, False),
    (
        m("post_action", covariates=[]),
        m("post_action", **LOAD),
        ["load@after_pm = 0", "load@after_repair = 0"],
        2,
        False,
    ),
]


@pytest.mark.parametrize(("small", "large", "restrictions", "df", "on_bound"), NESTED)
def test_nested_fits_are_compared_in_either_order(small, large, restrictions, df, on_bound):
    small, large = fitted(**small), fitted(**large)
    found, statistic = compare(small, large), 2 * (large.report.log_likelihood - small.report.log_likelihood)
    assert (sorted(found.restrictions), found.df, found.on_bound) == (sorted(restrictions), df, on_bound)
    tail = stats.chi2.sf(statistic, df)
    if on_bound:
        tail = 1 if statistic < 1e-7 else (tail + (stats.chi2.sf(statistic, df - 1) if df > 1 else 0)) / 2
    assert found.p_value == pytest.approx(tail)
    assert (found.larger, compare(large, small).larger) == ("second", "first")


@pytest.mark.parametrize(
    ("first", "second", "code"),
    [
        (m("nhpp"), m("nhpp"), "not_nested"),
        (m("nhpp"), m("virtual_age", **LOAD), "not_nested"),
        (m("nhpp", baseline="gumbel"), m("nhpp", **LOAD), "not_nested"),
        (m("nhpp", **LOAD), m("nhpp", covariates=["site"]), "not_nested"),
        (m("virtual_age"), m("virtual_age", pm_effect="kijima1", repair_effect="perfect"), "not_nested"),
        (m("nhpp"), m("nhpp", covariates=["load", "site"], fixed={"shape": 3}), "not_nested"),
        (m("aft", covariates=["pm_count"]), m("cox"), "not_nested"),
        (m("ag", **LOAD), m("ag", covariates=["site"]), "not_nested"),
        (m("ag", **LOAD), m("nhpp", **LOAD), "different_likelihoods"),
        (m("ag", **LOAD), m("gap", covariates=["load", "site"]), "different_likelihoods"),
        (m("wlw", **LOAD), m("wlw", covariates=["load", "site"]), "not_comparable"),
        (m("nhpp"), m("duration"), "different_data"),
        (m("nhpp", modes=["a"]), m("nhpp", modes=["b"], **LOAD), "different_data"),
    ],
)
def test_a_comparison_that_would_mean_nothing_is_refused(first, second, code):
    with pytest.raises(InsufficientData) as refusal:
        compare(fitted(**first), fitted(**second))
    assert refusal.value.code == code


def test_other_histories_are_noticed_even_with_as_many_failures():
    longer = read_histories([one | {"observed_until": 451} for one in DEVICES], "days")
    with pytest.raises(InsufficientData, match="different histories"):
        compare(fitted("nhpp"), fit(longer, FitOptions(model="nhpp", **LOAD)))


def test_the_effect_of_an_action_that_is_not_on_record_does_not_matter():
    histories = weibull_fleet(1, 4, 300, repair_q=0.5)
    small, large = (
        fit(histories, FitOptions(**o)) for o in (m("nhpp"), m("virtual_age", repair_effect="kijima1"))
    )
    assert compare(small, large).restrictions == ("repair_q = 1",)
