"""A plant for each way in which real work orders mislead, and for mixtures. Each draws its numbers afresh."""

from dataclasses import replace

import numpy as np

from benchmarks.plants.truth import Defects, Equipment, Part, Task


def _between(generator, low, high):
    return float(np.exp(generator.uniform(np.log(low), np.log(high))))


def _served(generator, task, interval, cost, repair_cost, mode=None, best=(0.45, 1.5)):
    """A part whose best interval is some multiple of the present one."""
    shape, optimum = generator.uniform(2.0, 3.6), interval * _between(generator, *best)
    return Part(task, shape, optimum * (repair_cost * (shape - 1) / cost) ** (1 / shape), mode)


def tidy(generator, name="pump", devices=30):
    interval, cost = generator.choice([91, 120, 182, 365]).item(), _between(generator, 250, 700)
    repair = cost * _between(generator, 4, 10)
    part = _served(generator, "service", interval, cost, repair, best=(0.4, 1.1))
    return Equipment(
        name, devices, {"service": Task(interval, cost)}, repair, (part,), minor_cost=0.3 * repair
    )


def _with_task(equipment, name, **changes):
    return replace(equipment, tasks=equipment.tasks | {name: replace(equipment.tasks[name], **changes)})


def _mean_rate(equipment):
    interval = equipment.tasks["service"].interval
    return equipment.parts[0].failures(interval, 1.0) / interval


def hidden_wear(generator, equipment=None):
    equipment = equipment or tidy(generator)
    return replace(equipment, background=_mean_rate(equipment) * _between(generator, 0.7, 2.5))


def cheap_task(generator):
    cost, repair = _between(generator, 40, 90), _between(generator, 2000, 5000)
    part = _served(generator, "service", 30, cost, repair, best=(0.85, 1.25))
    part = replace(
        part, shape=part.shape + 1, scale=30 * (repair * part.shape / cost) ** (1 / (part.shape + 1))
    )
    return Equipment(
        "fan", 30, {"service": Task(30, cost)}, repair, (part,), _between(generator, 0.1, 0.5) / 365
    )


def repeat_calls(generator, equipment=None):
    chance, days = generator.uniform(0.2, 0.45), _between(generator, 2, 8)
    return replace(equipment or tidy(generator), repeat_chance=chance, repeat_days=days)


def older(generator, equipment=None):
    return replace(equipment or tidy(generator), years_before=generator.uniform(4, 15))


def raises_work(generator, equipment=None):
    equipment = _with_task(equipment or tidy(generator), "service", raises=generator.uniform(0.15, 0.6))
    return replace(equipment, write_up_days=_between(generator, 1, 5))


def inspected(generator, marked=False):
    interval, repair = generator.choice([30, 60, 91]).item(), _between(generator, 3000, 8000)
    delay, rate = interval * _between(generator, 0.5, 2), _between(generator, 1.5, 4) / 365
    defects = Defects("inspection", rate, delay, generator.choice([1.0, 1.0, 2.0]).item())
    tasks = {"inspection": Task(interval, _between(generator, 60, 250))}
    lag = generator.choice([0.0, 0.1, 1.0]).item()
    return Equipment("press", 30, tasks, repair, (), 0.3 / 365, defects, 0.12 * repair, marked, lag)


def useless_round(generator, equipment=None):
    equipment = equipment or tidy(generator)
    return replace(equipment, tasks=equipment.tasks | {"round": Task(30, _between(generator, 25, 90))})


def no_wear(generator, name="motor", devices=30):
    equipment = tidy(generator, name, devices)
    return replace(equipment, parts=(), background=_between(generator, 0.4, 2) / 365)


def quiet_season(generator):
    equipment = _with_task(no_wear(generator), "service", interval=365.25)
    return replace(equipment, season=generator.uniform(0.5, 0.85), fixed_day=100, lateness=0.02)


def winter_peak(generator, equipment=None):
    return replace(equipment or tidy(generator), season=generator.uniform(0.4, 0.8))


def two_duties(generator, equipment=None):
    ratio = _between(generator, 3, 7)
    return replace(equipment or tidy(generator), duties={"light": ratio**-0.5, "heavy": ratio**0.5})


def three_parts(generator, coded=True):
    repair = _between(generator, 2000, 5000)
    tasks = {
        name: Task(interval, repair / _between(generator, 6, 14))
        for name, interval in (("seal change", 120), ("bearing change", 365), ("belt change", 182))
    }
    parts = tuple(
        _served(
            generator, name, task.interval, task.cost, repair, name.split()[0] if coded else None, (0.45, 1.2)
        )
        for name, task in tasks.items()
    )
    return Equipment("conveyor", 30, tasks, repair, parts, 0.2 / 365)


def ten_classes(generator):
    sizes = generator.integers(3, 21, 10).tolist()
    return [
        (no_wear if generator.random() < 0.3 else tidy)(generator, f"class {n}", size)
        for n, size in enumerate(sizes)
    ]


def _with_part(generator, **changes):
    equipment = tidy(generator)
    return replace(equipment, parts=(replace(equipment.parts[0], **changes),))


def mixture(generator, name="pump", devices=30):
    equipment, traits = (
        tidy(generator, name, devices),
        (hidden_wear, repeat_calls, older, raises_work, useless_round, winter_peak, two_duties),
    )
    for index in sorted(generator.choice(len(traits), 3, replace=False)):
        equipment = traits[index](generator, equipment)
    return replace(equipment, dates_only=generator.random() < 0.5, marked=generator.random() < 0.5)


def whole_site(generator):
    sizes = generator.integers(8, 30, 4).tolist()
    return [
        *(mixture(generator, f"class {n}", size) for n, size in enumerate(sizes)),
        useless_round(generator, no_wear(generator, "motor", 25)),
    ]


KINDS = {
    "Tidy": tidy,
    "A cheap task prevents nearly every failure": cheap_task,
    "Repeat calls": repeat_calls,
    "Assets older than the export": older,
    "A PM raises orders": raises_work,
    "Defects written up at inspection": inspected,
    "Inspection finds, marked": lambda generator: inspected(generator, marked=True),
    "A useless round beside a useful service": useless_round,
    "Ten classes of 3 to 20 devices": ten_classes,
    "No wear, and PM before the quiet season": quiet_season,
    "Two duties in one class": two_duties,
    "A winter peak": winter_peak,
    "PMs brought forward by trouble": lambda generator: replace(tidy(generator), brought_forward=0.5),
    "A quarter of PMs unrecorded": lambda generator: _with_task(tidy(generator), "service", unrecorded=0.25),
    "Wear among random faults, without codes": hidden_wear,
    "Three parts with a task each": three_parts,
    "Punctual PMs": lambda generator: replace(tidy(generator), lateness=0.0),
    "No wear": no_wear,
    "Three traits at once": mixture,
    "A site of such classes": whole_site,
    "Three parts without codes": lambda generator: three_parts(generator, coded=False),
    "Imperfect PM": lambda generator: _with_part(generator, left=generator.uniform(0.2, 0.5)),
    "Lognormal lives, renewed by repair": lambda generator: _with_part(
        generator, lognormal=True, repair_renews=True
    ),
    "Unequal devices": lambda generator: replace(tidy(generator), frailty=0.5),
}


def plant(kind, number):
    """The classes of one plant, and a generator for its records."""
    generator = np.random.default_rng([list(KINDS).index(kind), number])
    classes = KINDS[kind](generator)
    return classes if isinstance(classes, list) else [classes], generator
