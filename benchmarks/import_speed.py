"""Time imports of 100,000 work orders, from the HTTP request to the commit.

    python benchmarks/import_speed.py [--rows N] [--database-url URL] [--only NAME]

It exits with 1 if an import takes more than 10 seconds of CPU for 100,000 rows.
"""

import argparse
import gc
import io
import json
import os
import random
import sys
import tempfile
import time
from contextlib import closing
from datetime import datetime, timedelta
from uuid import uuid4

import openpyxl
from fastapi.testclient import TestClient

from mendwise_service.core.database.migrate import open_database
from mendwise_service.core.settings import Settings
from mendwise_service.run.app import create_app

HEADERS = ["id", "device", "type", "at", "downtime_hours", "cost"]
SECONDS_PER_ROW = 10 / 100_000


def work_orders(count):
    """Nearly every date and cost is distinct, which is the slow case."""
    draw = random.Random(1)
    for number in range(count):
        at = datetime(2015, 1, 1) + timedelta(minutes=draw.randrange(5_000_000))
        kind, hours, cost = draw.choice(["CM", "PM"]), draw.randrange(1, 80) / 2, draw.randrange(10**6) / 100
        yield [f"WO-{number}", f"Kühler {draw.randrange(1000)}", kind, at, hours, cost]


def plain_csv(orders):
    return "\n".join(",".join(map(str, row)) for row in [HEADERS, *orders]).encode()


def german_csv(orders):
    """cp1252, semicolons, decimal commas, the time in its own column, and no ids."""
    lines = ["Aufträge", "", "Equipment;Art;Datum;Uhrzeit;Ausfall (h);Kosten"]
    for _, device, kind, at, hours, cost in orders:
        amounts = f"{hours};{cost:,.2f}".translate(str.maketrans(".,", ",."))
        lines.append(f"{device};{kind};{at:%d.%m.%Y;%H:%M:%S};{amounts}")
    return "\r\n".join(lines).encode("cp1252")


def american_csv(orders):
    lines = ["Work Order,Asset,Work Type,Start Date,End Date,Cost"]
    for name, device, kind, at, hours, cost in orders:
        span = (f"{moment:%m/%d/%Y %I:%M %p}" for moment in (at, at + timedelta(hours=hours)))
        lines.append(",".join([name, device, kind, *span, f'"${cost:,.2f}"']))
    return "\n".join(lines).encode()


def workbook(orders):
    book, target = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in [HEADERS, *orders]:
        sheet.append(row)
    book.save(target)
    return target.getvalue()


def maximo_json(orders):
    members = [
        {
            "siteid": "N",
            "wonum": name,
            "assetnum": device,
            "worktype": kind,
            "status": "COMP",
            "istask": False,
        }
        | dict.fromkeys(("reportdate", "actstart"), f"{at.isoformat()}-05:00")
        | {"actfinish": f"{(at + timedelta(hours=hours)).isoformat()}-05:00", "acttotalcost": cost}
        for name, device, kind, at, hours, cost in orders
    ]
    return json.dumps({"member": members}).encode()


def cpu_seconds():
    """With those of the process that unpacks a workbook."""
    return sum(os.times()[:4])


def timed(client, fleet, content):
    cpu, wall = cpu_seconds(), time.perf_counter()
    answer = client.post(f"{fleet}/imports", files={"file": ("orders", content)}).raise_for_status().json()
    return answer, cpu_seconds() - cpu, time.perf_counter() - wall


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--database-url", help="by default, a temporary SQLite file")
    parser.add_argument("--only", help="the name of one file")
    options = parser.parse_args()
    orders, slowest = list(work_orders(options.rows)), 0.0
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=options.database_url or f"sqlite:///{folder}/speed.db")
        with closing(open_database(settings)) as database:
            client = TestClient(create_app(database, settings), base_url="http://127.0.0.1")
            gc.freeze()
            gc.set_threshold(50_000)  # as the server does
            print(f"{'file':14}{'MB':>6}{'first: CPU s':>14}{'wall s':>8}{'again: CPU s':>14}{'wall s':>8}")
            for write in (plain_csv, german_csv, american_csv, workbook, maximo_json):
                if options.only not in (None, write.__name__):
                    continue
                content, fleet = write(orders), f"/v1/fleets/speed-{uuid4().hex}"
                client.put(fleet, json={"time_unit": "days", "timezone": "Europe/Berlin"}).raise_for_status()
                first, *times = timed(client, fleet, content)
                again, *times_again = timed(client, fleet, content)
                client.delete(fleet)
                assert first["imported"] == again["unchanged"] == options.rows
                slowest = max(slowest, times[0], times_again[0])
                figures = "".join(f"{cpu:14.1f}{wall:8.1f}" for cpu, wall in (times, times_again))
                print(f"{write.__name__:14}{len(content) / 1e6:6.1f}{figures}", flush=True)
    return int(slowest > SECONDS_PER_ROW * options.rows)


if __name__ == "__main__":
    sys.exit(main())
