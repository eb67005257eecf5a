"""The (p, q) filter's derivatives against differences of its value."""

import numpy as np
import pytest

from mendwise import FitOptions
from mendwise.histories import read_histories
from mendwise.models.parametric import hidden_renewals
from mendwise.models.parametric.problem import set_up
from tests.support.known_fleets import weibull_devices


def likelihood_and_point(q):
    devices = weibull_devices(1, 5, 300, pm_every=90, pm_q=0.4, repair_q=0.7, load=0.3)
    devices[1]["observed_from"] = 120.0
    devices[2]["events"].append({"type": "overhaul", "time": 150.0})
    devices[3]["events"].append(devices[3]["events"][1])
    options = FitOptions(model="virtual_age", repair_effect="pq", pm_effect="pq", covariates=["load"])
    likelihood = set_up(read_histories(devices, "days"), options).likelihood
    return likelihood, np.array([0.4, q, 0.6, 0.1, 0.2])


@pytest.mark.parametrize("q", [0.0, 0.3, 1.0])
def test_the_gradient_and_information_match_differences(q):
    (likelihood, point), free = likelihood_and_point(q), np.ones(5, dtype=bool)
    here, step = likelihood(point, free), -1e-7 if q == 1 else 1e-7
    near = [likelihood(point + move, free) for move in step * np.eye(5)]
    assert here.gradient == pytest.approx([(there.value - here.value) / step for there in near], rel=1e-3)
    bends = np.array([(here.gradient - there.gradient) / step for there in near])
    assert here.information == pytest.approx(bends, rel=1e-3, abs=1e-4)
    assert likelihood.device_scores(point, free).sum(axis=0) == pytest.approx(here.gradient)


def test_working_in_parts_changes_nothing(monkeypatch):
    (likelihood, point), free = likelihood_and_point(0.3), np.ones(5, dtype=bool)
    spell = np.arange(len(likelihood.histories.spells))

    def figures():
        clock = likelihood.recall(point, spell, np.full(len(spell), 0.55))["clock"]
        expected = likelihood.compensator(point).expected
        return np.concatenate([likelihood(point, free).information.ravel(), expected, clock])

    whole = figures()
    monkeypatch.setattr(hidden_renewals, "_GUESSES_AT_ONCE", 10)
    assert figures() == pytest.approx(whole)
