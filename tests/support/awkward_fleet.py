"""A small fleet with ties, late entry, PM and two sites, and its rows laid out by plain Python.

`python -m tests.support.awkward_fleet` prints the rows as CSV, from which R's values were pinned.
"""

import random


def awkward_fleet():
    chance, fleet = random.Random(4).random, []
    for number in range(24):
        load, site = round(4 * chance(), 1), "ab"[number % 2]
        entry, until = (int(10 * chance()) if number % 3 == 0 else 0), 25 + int(15 * chance())
        events = []
        for day in range(entry + 1, until + 1):
            if chance() < 0.04 + 0.03 * load:
                events.append({"type": "repair", "time": day})
            if chance() < 0.06:
                events.append({"type": "pm", "time": day})
        bounds = {"observed_from": entry, "observed_until": until}
        fleet.append(
            {"id": f"D{number}", "attributes": {"load": load, "site": site}, **bounds, "events": events}
        )
    return fleet


def plain_rows(fleet):
    for device in fleet:
        start, events = device["observed_from"], device["events"]
        for stop in sorted({event["time"] for event in events} | {device["observed_until"]}):
            past = [event for event in events if event["time"] <= start]
            repairs = [event["time"] for event in past if event["type"] == "repair"]
            yield {
                "id": device["id"],
                "start": start,
                "stop": stop,
                "event": int({"type": "repair", "time": stop} in events),
                **device["attributes"],
                "pm_count": len(past) - len(repairs),
                "repair_count": len(repairs),
                "last_repair": max(repairs, default=0),
            }
            start = stop


if __name__ == "__main__":
    rows = list(plain_rows(awkward_fleet()))
    print("\n".join(",".join(map(str, row)) for row in [rows[0], *(row.values() for row in rows)]))
