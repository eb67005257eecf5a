"""The work orders that a class of equipment leaves behind, one device and one event at a time."""

from datetime import datetime, timedelta

import numpy as np

START = datetime(2019, 1, 1)
YEAR = 365.25


def devices_of(equipment, generator):
    """Each device in the form that Mendwise takes, with its true rate multiplier from its duty."""
    duties, end = list(equipment.duties.items()), equipment.years * YEAR
    for number in range(equipment.devices):
        duty, factor = duties[number % len(duties)]
        own = factor * (generator.gamma(1 / equipment.frailty, equipment.frailty) if equipment.frailty else 1)
        before = equipment.years_before * YEAR * generator.uniform(0.3, 1)
        installed = -before or generator.uniform(0, 60)
        events = [event for event in _life(equipment, own, installed, end, generator) if 0 < event[0] < end]
        device = {
            "id": f"{equipment.name}-{number}",
            "in_service": _stamp(installed, True),
            "observed_until": _stamp(end, False),
            "attributes": {"class": equipment.name, "duty": duty, "line": "ABC"[generator.integers(3)]},
            "events": [
                {"at": _stamp(day, equipment.dates_only), **fields}
                for day, fields in sorted(events, key=lambda e: e[0])
            ],
        }
        yield device, factor


def _stamp(day, date_only):
    moment = START + timedelta(days=day)
    return moment.date().isoformat() if date_only else moment.isoformat(timespec="minutes")


def _life(equipment, factor, now, end, generator):
    def priced(mean):
        return round(mean * generator.lognormal(-0.08, 0.4), 2)

    def breakdown(day, mode):
        while True:
            yield (
                day,
                {"type": "repair", "cost": priced(equipment.repair_cost)} | ({"mode": mode} if mode else {}),
            )
            if generator.random() >= equipment.repeat_chance:
                return
            day += generator.exponential(equipment.repeat_days)

    def gap(task):
        return task.interval * (1 + equipment.lateness * generator.uniform(-1, 1))

    parts, defects, peak = equipment.parts, equipment.defects, factor * (1 + equipment.season)
    due = {name: now + gap(task) * generator.uniform(0.3, 1) for name, task in equipment.tasks.items()}
    if equipment.fixed_day is not None:
        due = dict.fromkeys(due, equipment.fixed_day + generator.uniform(-10, 10))
    ages, breaks_at, coded = np.zeros(len(parts)), [], any(part.mode for part in parts)
    while now < end:
        # The next candidate of each source comes at its peak rate, and is kept in proportion to the season.
        waits = [
            part.age_at(part.hazard_to(age) + generator.exponential() / peak) - age
            for part, age in zip(parts, ages, strict=True)
        ]
        waits += [
            generator.exponential() / (peak * rate) if rate else np.inf
            for rate in (equipment.background, defects.rate if defects else 0)
        ]
        name = min(due, key=due.get)
        waits += [min(breaks_at, default=np.inf) - now, due[name] - now]
        source = int(np.argmin(waits))
        now, ages = now + waits[source], ages + waits[source]
        source -= len(parts)
        if source == 3:
            task, due[name] = equipment.tasks[name], now + gap(equipment.tasks[name])
            ages *= [part.left if part.task == name else 1 for part in parts]
            minor = generator.poisson(task.raises)
            if defects and defects.task == name:
                minor, breaks_at = minor + len(breaks_at), []
            if generator.random() < task.unrecorded:
                continue
            yield now, {"type": "pm", "task": name, "cost": priced(task.cost)}
            for _ in range(minor):
                marks = {"found_at_pm": True, "task": name} if equipment.marked else {}
                day = now + generator.exponential(equipment.write_up_days)
                yield day, {"type": "repair", "cost": priced(equipment.minor_cost), **marks}
        elif source == 2:
            breaks_at.remove(min(breaks_at))
            yield from breakdown(now, None)
        elif generator.random() * (1 + equipment.season) > 1 + equipment.season * np.cos(
            2 * np.pi * (now - 15) / YEAR
        ):
            continue
        elif source == 1:
            breaks_at.append(now + defects.delay * generator.weibull(defects.delay_shape))
        else:
            yield from breakdown(now, parts[source].mode if source < 0 else "electrical" if coded else None)
            if source < 0 and parts[source].repair_renews:
                ages[source] = 0.0
            if generator.random() < equipment.brought_forward:
                due = {name: min(day, now + generator.uniform(1, 14)) for name, day in due.items()}
