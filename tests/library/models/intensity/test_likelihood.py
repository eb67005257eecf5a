"""The component likelihood against hand calculations, the named models, and its own simulator."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.plants import kinds
from benchmarks.plants.records import devices_of
from mendwise import FitOptions, fit, read_histories
from mendwise.histories import Kind
from mendwise.histories.practice import tasks_of
from mendwise.inference.choice.estimates import log_window_widths
from mendwise.models.intensity.component import ALL_MODES, Source
from mendwise.models.intensity.components.attributes import Attribute
from mendwise.models.intensity.components.background import Background
from mendwise.models.intensity.components.drift import Drift
from mendwise.models.intensity.components.frailty import Frailty
from mendwise.models.intensity.components.inspection import Inspection
from mendwise.models.intensity.components.raised_work import RaisedWork, WriteUp
from mendwise.models.intensity.components.repeat_calls import RepeatCalls
from mendwise.models.intensity.components.season import Season
from mendwise.models.intensity.components.wear import Wear
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.likelihood import Likelihood, account_of
from mendwise.models.intensity.model import ComponentModel, RecordFacts
from mendwise.models.intensity.structure import Structure
from mendwise.models.intensity.timeline import Timeline
from tests.support.fits import cohort_at, device, estimates
from tests.support.known_fleets import weibull_fleet


def context_of(devices):
    return Context(read_histories(devices, "days"), FitOptions())


def log_likelihood(context, components, **values):
    """As a density in the failure times, where those are exact."""
    structure, timeline = Structure.of(frozenset(components), values, {}), Timeline(context.histories, {})
    point = structure.values(np.zeros((1, len(structure.parameters))))
    return account_of(structure, point, timeline).log_likelihood[0] - log_window_widths(timeline)


def flat(context):
    return Background(ALL_MODES, context.rate)


@pytest.mark.parametrize("frailty", [False, True])
def test_one_part_has_the_likelihood_of_the_named_model(frailty):
    histories = weibull_fleet(1, 8, 400, pm_every=80, pm_q=0.4, repair_q=0.7, frailty=0.5)
    effects = {"repair_effect": "kijima2", "pm_effect": "kijima2"}
    named = fit(histories, FitOptions(model="virtual_age", frailty=frailty, **effects))
    context = Context(histories, FitOptions(fixed={"shape": 2}, **effects))
    part = Wear.plain(ALL_MODES, context).renewed("unspecified", "kijima2", context)
    ours = log_likelihood(context, [part, *[Frailty()] * frailty], **estimates(named))
    assert ours == pytest.approx(named.report.log_likelihood, abs=0.02)


def test_kijima_one_can_end_its_gap_at_a_repair_as_the_named_model_does():
    histories = weibull_fleet(1, 8, 400, pm_every=80, pm_q=0.4)
    effects = {"repair_effect": "minimal", "pm_effect": "kijima1"}
    named = fit(histories, FitOptions(model="virtual_age", **effects))
    context = Context(histories, FitOptions(fixed={"shape": 2}, **effects))
    part = Wear.plain(ALL_MODES, context).renewed("unspecified", "kijima1", context)
    ours = log_likelihood(context, [replace(part, repairs_end_gap=True)], **estimates(named))
    assert ours == pytest.approx(named.report.log_likelihood, abs=0.02)


def test_repeat_calls_by_hand():
    context = context_of([device("a", [10.5, 12.5], 30.25)])
    surge = RepeatCalls(context.rate, 1.0, 30.0)
    rates = 0.1 * (0.1 + 0.3 / 4 * math.exp(-2 / 4))
    expected = 0.1 * 30.25 + 0.3 * (2 - math.exp(-19.75 / 4) - math.exp(-17.75 / 4))
    ours = log_likelihood(context, [flat(context), surge], rate=0.1, repeat_share=0.3, repeat_lag=4)
    assert ours == pytest.approx(math.log(rates) - expected, abs=1e-3)


def test_an_inspection_by_hand():
    """One breakdown at 20.5, and two defects found at 30.5, of which the PM finds nine in ten."""
    found = [{"type": "repair", "time": 30.5, "found_at_pm": True, "id": name} for name in "xy"]
    one = device("a", [20.5], 40.5, pms=[30.5])
    context = context_of([one | {"events": one["events"] + found}])
    inspection = Inspection(WriteUp.of("unspecified", True, context), ALL_MODES, context.rate)

    def present(time, at_first=0.0):
        return 0.2 * 15 + (at_first - 0.2 * 15) * math.exp(-time / 15)

    finds = 0.9 * present(30.5)
    # Every defect that arose has broken the device, been found, or is still there.
    orders = 0.2 * 40.5 - present(10, present(30.5) - finds)
    ours = log_likelihood(context, [inspection], defect_rate=0.2, delay=15, detection=0.9)
    assert ours == pytest.approx(math.log(present(20.5) / 15) + 2 * math.log(finds) - orders, abs=1e-3)


def test_whole_days_counts_and_inspections_are_poisson_in_their_windows():
    events = [
        {"type": "repair", "time": 4},
        {"type": "repair", "time": 10, "failed_after": 6, "count": 3},
        {"type": "repair", "time": 20, "failed_after": 15},
    ]
    context = Context(
        context_of([{"id": "a", "observed_until": 20, "events": events}]).histories,
        FitOptions(fixed={"shape": 2}),
    )

    def between(start, end):
        return (end / 10) ** 2 - (start / 10) ** 2

    right = math.log(between(3, 4)) + 3 * math.log(between(6, 10)) - between(0, 15)
    right += math.log(1 - math.exp(-between(15, 20)))
    assert log_likelihood(context, [Wear.plain(ALL_MODES, context)], shape=2, scale=10) == pytest.approx(
        right
    )


@cache
def everything():
    """A record with most traits, and a model with every kind of component."""
    generator = np.random.default_rng(5)
    equipment = kinds.tidy(generator, devices=5)
    for trait in (kinds.repeat_calls, kinds.raises_work, kinds.useless_round, kinds.two_duties):
        equipment = trait(generator, equipment)
    context = context_of([one for one, _ in devices_of(replace(equipment, years=2), generator)])
    part = replace(Wear.plain(ALL_MODES, context), repair="kijima1").renewed("service", "kijima2", context)
    components = {
        part,
        flat(context),
        RepeatCalls(context.rate, 1.0, 700.0, slow=True),
        RaisedWork(WriteUp.of("service", False, context)),
        Inspection(WriteUp.of("round", False, context), ALL_MODES, context.rate),
        Attribute("duty", ("heavy", "light")),
        Season(),
        Drift(*context.calendar, 5, 0.5, 0.3),
        Frailty(),
    }
    return context, Structure.of(frozenset(components), {}, {})


def test_the_gradient_is_that_of_the_value():
    context, structure = everything()
    likelihood = Likelihood(structure, [Timeline(context.histories, {})])
    vector = np.random.default_rng(0).normal(0, 0.3, len(structure.parameters))
    steps = 1e-4 * np.eye(len(vector))
    slopes = (likelihood.values(vector + steps) - likelihood.values(vector - steps)) / 2e-4
    assert likelihood(vector).gradient == pytest.approx(slopes, rel=0.02, abs=0.03)


@pytest.mark.parametrize("number", range(5))
def test_a_source_simulates_what_it_replays(number):
    """Walk one device through its record, step by step, beside the likelihood's account of it."""
    context, structure = everything()
    source, histories = Source.among(structure.components)[number], context.histories.take(np.array([0]))
    alone = Structure.of(frozenset([source]), {}, {})
    values = alone.values(np.zeros(len(alone.parameters)))
    model = ComponentModel(alone, RecordFacts({}, (), {}, 1 / context.rate), values, values[None])
    spells, tasks, middling = histories.spells, tasks_of(histories), lambda *_: np.full(1, 0.5)
    cohort, simulated = cohort_at(model, histories, np.array([0])), []
    for spell, length in enumerate(spells.length[:, None]):
        for event in np.flatnonzero(spells.event_spell == spell):
            if histories.events.kind[event] == Kind.REPAIR:
                cohort.act(np.array([Kind.REPAIR]), middling, middling)
            else:
                cohort.serve(tasks[histories.events.task[event]], np.array([True]), middling, middling)
        simulated.append(cohort.cumulative(length)[0])
        cohort.run(length)
    assert simulated == pytest.approx(model.compensator(histories).expected, rel=2e-3, abs=2e-4)
