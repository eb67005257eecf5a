"""Write the example site's two files, and print its truth. Run `python -m examples.make_site`."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.plants.records import YEAR, devices_of
from benchmarks.plants.truth import Equipment, Part, Task

SEED = 1
LATER = timedelta(days=731)
"""The simulator's five years then run from 2021 to 2025."""

CLASSES = {
    "P": Equipment(
        "Pump",
        14,
        {"Seal change": Task(365, 450), "Monthly round": Task(30, 60)},
        3200,
        (Part("Seal change", 3.0, 330, "seal"),),
        0.15 / YEAR,
    ),
    "F": Equipment("Fan", 12, {"Belt change": Task(91, 300)}, 1200, (Part("Belt change", 2.5, 187, "belt"),)),
    "M": Equipment("Motor", 12, {"Strip and clean": Task(182, 900)}, 1500, (), 1.2 / YEAR, frailty=0.8),
    "K": Equipment(
        "Compressor", 8, {"Valve service": Task(182, 800)}, 5000, (Part("Valve service", 2.8, 225, "valve"),)
    ),
    "C": Equipment(
        "Conveyor", 14, {"Roller change": Task(182, 700)}, 2000, (Part("Roller change", 3.0, 325, "roller"),)
    ),
}
HOURS = {"pm": (2.0, 3.0), "repair": (9.0, 10.0)}
"""The median downtime and labour of each kind of work."""


def simulate():
    generator, assets, orders = np.random.default_rng(SEED), [], []
    for letter, equipment in CLASSES.items():
        for number, (device, _) in enumerate(devices_of(equipment, generator), 101):
            asset = f"{letter}-{number}"
            assets.append([asset, equipment.name, moved(device["in_service"]).date()])
            orders += [order_of(event, asset, generator) for event in device["events"]]
    return assets, [[f"WO-{number}", *order] for number, order in enumerate(sorted(orders), 10001)]


def moved(stamp):
    return datetime.fromisoformat(stamp) + LATER


def order_of(event, asset, generator):
    length = generator.lognormal(0, 0.3) * (0.25 if event.get("task") == "Monthly round" else 1)
    hours = (round(usual * length, 1) for usual in HOURS[event["type"]])
    kind = "Preventive" if event["type"] == "pm" else "Corrective"
    details = event.get("task", ""), event.get("mode", ""), round(event["cost"])
    return [f"{moved(event['at']):%Y-%m-%d %H:%M}", asset, kind, *details, *hours]


def write(name, headers, rows):
    with (Path(__file__).parent / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([headers.split(","), *rows])


def print_truth():
    for equipment in CLASSES.values():
        for name, task in equipment.tasks.items():
            days = np.arange(10, 2 * task.interval + 1)
            yearly = np.array([equipment.cost_rate(name, day) for day in days]) * equipment.devices * YEAR
            saving = yearly[days == task.interval][0] - yearly.min()
            print(f"{equipment.name}, {name}: every {days[yearly.argmin()]} days saves {saving:,.0f} a year")


if __name__ == "__main__":
    assets, orders = simulate()
    write("site-assets.csv", "Asset,class,In service", assets)
    headers = "Work order,Date,Asset,Work type,Task,Failure mode,Cost,Downtime (h),Labor hours"
    write("site-orders.csv", headers, orders)
    print_truth()
