"""What the advice truly costs on simulated plants, against the best intervals within twice the present ones.

Run from the repository root: python -m benchmarks.plant_advice [--plants 20] [--first 1000] [--kinds 0 1 2]
"""

import argparse
import time
from dataclasses import dataclass

import numpy as np

import mendwise
from benchmarks.plants.kinds import KINDS, plant
from benchmarks.plants.records import YEAR, devices_of

FIRST_PLANT = 1000
"""Plants with lower numbers are for tuning, so they are kept out of the score."""
LONGEST = 4.0
"""Advice to drop a task, or to stretch it further than this many times, is scored at this many."""


@dataclass(frozen=True)
class Site:
    classes: list
    devices: list
    truth: dict
    """Each device's class and multiplier."""

    @staticmethod
    def of(kind, number):
        classes, generator = plant(kind, number)
        made = [(device, one, factor) for one in classes for device, factor in devices_of(one, generator)]
        return Site(classes, [row[0] for row in made], {device["id"]: rest for device, *rest in made})

    def cost(self, interval_of):
        """A day's, where `interval_of(device, equipment, task)` gives the programme."""
        return sum(
            factor * equipment.background * equipment.failure_cost
            + sum(
                equipment.cost_rate(task, interval_of(name, equipment, task), factor)
                for task in equipment.tasks
            )
            for name, (equipment, factor) in self.truth.items()
        )

    def least_cost(self, by_duty):
        """With one interval for each class and task, or one for each duty too."""
        best = {}
        for one in self.classes:
            for task, planned in one.tasks.items():
                intervals = planned.interval * 2.0 ** np.linspace(-3.5, 1, 46)
                factors = np.array([factor for equipment, factor in self.truth.values() if equipment is one])
                costs = {f: np.array([one.cost_rate(task, t, f) for t in intervals]) for f in set(factors)}
                for factor, own in costs.items():
                    best[one.name, task, factor] = intervals[
                        np.argmin(own if by_duty else sum(map(costs.get, factors)))
                    ]
        return self.cost(lambda name, one, task: best[one.name, task, self.truth[name][1]])


def present(name, equipment, task):
    return equipment.tasks[task].interval


def followed(interval, equipment, task):
    return min(interval or np.inf, LONGEST * equipment.tasks[task].interval)


def by_schedules(site, histories):
    """`auto` on each class, then a schedule for each task. Also returns the fits."""
    advised, fits = {}, []
    for one in site.classes:
        try:
            fits.append(fit := mendwise.fit(histories, mendwise.FitOptions(where={"class": one.name})))
        except mendwise.InsufficientData:
            continue
        for task in one.tasks:
            schedule = mendwise.schedule(fit, histories, mendwise.ScheduleOptions(task=task))
            if schedule.verdict in ("pm", "run_to_failure"):
                advised[one.name, task] = followed(schedule.interval, one, task)
    return site.cost(lambda name, one, task: advised.get((one.name, task), one.tasks[task].interval)), fits


def by_review(site, histories):
    """Also returns whether the claimed saving's interval holds the true one, or None if none is claimed."""
    review = mendwise.review(histories)
    rows = {(name, row.task): row for row in review.tasks for name in row.devices}

    def programme(field):
        def interval_of(name, one, task):
            row = rows.get((name, task))
            return followed(getattr(row, field), one, task) if row else present(name, one, task)

        return site.cost(interval_of)

    cost, claimed = programme("interval"), review.saving_per_year
    saving = (programme("current_interval") - cost) * YEAR
    return cost, claimed.lower <= saving <= claimed.upper if claimed and claimed.mean else None


def absent_effects(equipment):
    """The findings to which yes would be a wrong answer."""
    serviced = bool(equipment.parts or equipment.defects)
    absent = {
        "wears_out": not serviced,
        "pm_helps": not serviced,
        "repairs_harm": not equipment.repeat_chance,
        "repeat_calls": not equipment.repeat_chance,
        "pm_raises_work": not equipment.defects and not any(task.raises for task in equipment.tasks.values()),
        "seasonal": not equipment.season,
        "drifts": True,
        "devices_differ": not equipment.frailty and len(equipment.duties) == 1,
    }
    return [question for question, is_absent in absent.items() if is_absent]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=20, help="of each kind")
    parser.add_argument("--first", type=int, default=FIRST_PLANT)
    parser.add_argument("--kinds", type=int, nargs="*", default=range(len(KINDS)))
    given = parser.parse_args()
    print(
        "| Kind of plant | Changing nothing | Schedules | Review | Its worst plant |\n|---|---|---|---|---|"
    )
    table, covered, false_yes, poor = [], [], {}, []
    for kind in (list(KINDS)[index] for index in given.kinds):
        rows = []
        for number in range(given.first, given.first + given.plants):
            site = Site.of(kind, number)
            histories = mendwise.read_histories(site.devices, "days")
            (scheduled, fits), (reviewed, holds) = by_schedules(site, histories), by_review(site, histories)
            least = site.least_cost(by_duty=True)
            rows.append(
                [site.cost(present) / least, scheduled / site.least_cost(by_duty=False), reviewed / least]
            )
            covered += [] if holds is None else [holds]
            for fit in fits:
                answers = {finding.question: finding.answer for finding in fit.report.findings}
                one = next(one for one in site.classes if one.name == fit.options.where["class"])
                for question in absent_effects(one):
                    false_yes.setdefault(question, []).append(answers[question] == "yes")
                poor.append(any(warning.code == "poor_fit" for warning in fit.report.warnings))
        table.append([*np.mean(rows, axis=0) - 1, np.max(rows, axis=0)[2] - 1])
        print(f"| {kind} |", *(f"{share:.1%} |" for share in table[-1]), flush=True)
    print("| **Mean** |", *(f"{share:.1%} |" for share in np.mean(table, axis=0)[:3]), "|")
    print("| **Worst kind** |", *(f"{share:.1%} |" for share in np.max(table, axis=0)[:3]), "|\n")
    print(f"The claimed saving's interval held the true saving at {sum(covered)} of {len(covered)} sites.")
    print(
        "Yes to an absent effect:",
        ", ".join(f"{q} {sum(said)} of {len(said)}" for q, said in false_yes.items()),
    )
    print(f"poor_fit on {sum(poor)} of {len(poor)} fits. {time.process_time():.0f} CPU seconds.")


if __name__ == "__main__":
    main()
