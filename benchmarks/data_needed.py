"""How a review's advice improves as the record grows, on simulated classes whose true costs are known.

Run from the repository root: python -m benchmarks.data_needed [--plants 20]
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import mendwise
from benchmarks.plant_advice import FIRST_PLANT, Site, followed, present
from benchmarks.plants.kinds import plant
from benchmarks.plants.records import devices_of

KINDS = ("Tidy", "Wear among random faults, without codes", "No wear")
SIZES = ((1, 5), (3, 5), (30, 1), (10, 5), (30, 5))
"""Devices, and years on record."""
DEARER = 1.05
"""Advice counts as harmful where it truly costs this many times as much as changing nothing."""


def site_of(kind, number, devices, years):
    """The same equipment at every size, so that rows differ only in their records."""
    (equipment,), generator = plant(kind, number)
    equipment = replace(equipment, devices=devices, years=years)
    made = list(devices_of(equipment, generator))
    return Site(
        [equipment], [row[0] for row in made], {one["id"]: (equipment, factor) for one, factor in made}
    )


def outcome(site):
    """The failures, whether a change is advised, and the true costs before and after, over the least."""
    review = mendwise.review(mendwise.read_histories(site.devices, "days"))
    changes = {
        name: row for row in review.tasks for name in row.devices if row.interval != row.current_interval
    }

    def advised(name, one, task):
        return followed(changes[name].interval, one, task) if name in changes else present(name, one, task)

    least = site.least_cost(by_duty=False)
    failures = sum(group.failures for group in review.groups)
    return failures, bool(changes), site.cost(present) / least, site.cost(advised) / least


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=20, help="of each kind and size")
    numbers = range(FIRST_PLANT, FIRST_PLANT + parser.parse_args().plants)
    print("| Kind | Devices | Years | Failures | Change advised | Changing nothing | Advice | Harmful |")
    print("|---|---|---|---|---|---|---|---|")
    for kind in KINDS:
        for devices, years in SIZES:
            rows = [outcome(site_of(kind, number, devices, years)) for number in numbers]
            failures, changed, before, after = np.array(rows).T
            print(
                f"| {kind} | {devices} | {years} | {np.median(failures):.0f} | {changed.sum():.0f} |",
                f"{before.mean() - 1:.0%} | {after.mean() - 1:.0%} | {np.sum(after > DEARER * before)} |",
                flush=True,
            )
    print(f"\n{time.process_time():.0f} CPU seconds.")


if __name__ == "__main__":
    main()
