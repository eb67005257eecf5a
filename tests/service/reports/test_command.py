"""`mendwise analyze`."""

import io
import json
import sys

import pytest

from mendwise_service.reports import building
from mendwise_service.run.cli import main
from tests.support.pages import QUICK_FIT, Page, wearing_fleet, work_orders

QUICK = ("--model", "nhpp", "--assume-pm", "0", "--horizon", "200")
COSTS = ("--repair-cost", "4000", "--pm-cost", "500")


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "400")
    monkeypatch.setattr(building, "_RESAMPLES_BY_SIZE", ())

    def run(content, *flags, name="orders.csv"):
        if content is not None:
            (tmp_path / name).write_bytes(content)
        return main(["analyze", name, *flags]), *capsys.readouterr()

    return run


def test_a_mapped_file_gives_a_summary_a_report_and_json(analyze, tmp_path):
    names = ["[bold red]a[/]", "b\x1b[2J", ":smile:"]
    content = work_orders(wearing_fleet(names), "Thing,Kind,Clock", "Z=1", "Z2") + b"x,Z9,5\n"
    columns = ("--column", "device=Thing", "--column", "type=Kind", "--column", "time=Clock")
    types = ("--type", "Z=1=repair", "--mapping", '{"types": {"Z2": "pm"}}', "--type", "Z9=skip")
    files = ("--html", "r.html", "--json", "r.json", "--time-unit", "weeks")
    status, out, _ = analyze(content, *columns, *types, *files, *QUICK, *COSTS)
    report = json.loads((tmp_path / "r.json").read_text())
    assert status == 0 and "left out 1 type left out" in out
    assert "[bold red]a[/]" in out and ":smile:" in out and "\x1b" not in out
    assert (report["fit"]["time_unit"], report["costs"]["repair"], report["schedule"]["horizon"]) == (
        "weeks",
        4000,
        200,
    )
    assert "Event timeline" in Page((tmp_path / "r.html").read_text(encoding="utf-8")).charts
    assert {path.name for path in tmp_path.iterdir()} == {"orders.csv", "r.html", "r.json"}


def test_an_analysis_request_brings_its_options_and_flags_overrule_them(analyze, monkeypatch):
    schedule = {"costs": {"repair": 4000, "pm": 500}, "uncertainty": False}
    request = {"fleet": "vans", "time_unit": "km", "fit": QUICK_FIT, "schedule": schedule}
    content = json.dumps(request | {"devices": wearing_fleet()}).encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    status, out, err = analyze(None, "--json", "--pm-cost", "800", name="-")
    report = json.loads(out)
    assert status == 0 and err.startswith("vans: 4 devices") and "Do a PM every" in err
    assert (report["fit"]["model"], report["fit"]["time_unit"]) == ("virtual_age", "km")
    assert (report["costs"]["repair"], report["costs"]["pm"]) == (4000, 800)


ORDERS = work_orders(wearing_fleet("ab"))


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (None, (), "orders.csv: No such file"),
        (b"", (), "Error:"),
        (ORDERS, QUICK, "Give --repair-cost and --pm-cost"),
        (ORDERS, ("--repair-cost", "-1"), "--repair-cost: Input should be greater"),
        (ORDERS, ("--pm-cost", "nan"), "--pm-cost:"),
        (ORDERS, ("--time-unit", "day"), "--time-unit: Write one of"),
        (ORDERS, ("--model", "best"), "--model:"),
        (ORDERS, ("--covariate", "speed"), "speed"),
        (ORDERS, ("--column", "Asset"), "--column takes a pair"),
        (ORDERS, ("--html", "orders.csv"), "must be different files"),
        (ORDERS, ("--html", "nowhere/r.html"), "a folder that exists"),
        (ORDERS + b"a,Z7,900\n", (), "'Z7'. Give each as --type CODE=TYPE"),
        (ORDERS + b"a,CM,soon\n", (), "--skip-malformed"),
        (b"Asset,Work type,Age\na,PM,5\n", COSTS, "failure"),
    ],
    ids=range(14),
)
def test_errors_name_their_cause(analyze, content, flags, words):
    status, _, err = analyze(content, *flags)
    assert status == 1 and words in err
