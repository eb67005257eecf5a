"""`mendwise review`, `forecast` and `backtest`."""

import csv
import json
from pathlib import Path

import pytest

from mendwise_service.run.cli import main
from tests.support.pages import MARKUP, Page, small_site

FILES = ("plant-orders.csv", "plant-assets.csv")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "400")
    site = small_site()
    orders = [(d["id"], e["type"], e["time"], e.get("task"), e["cost"]) for d in site for e in d["events"]]
    assets = [(device["id"], device["attributes"]["class"]) for device in site]
    headers = ("Asset", "Work type", "Age", "Task", "Cost"), ("Asset", "class")
    for name, header, rows in zip(FILES, headers, (orders, assets), strict=True):
        with Path(name).open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])
    return lambda command, *flags: (main([command, *FILES, *flags]), *capsys.readouterr())


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_review_of_two_files_is_printed_and_written(run):
    outputs = ("--csv", "r.csv", "--xlsx", "r.xlsx", "--html", "r.html", "--json", "r.json")
    status, out, _ = run("review", "--required", "=belt", "--task-cost", "=belt=90000", *outputs)
    assert status == 0 and out.startswith("plant: 4 devices · 2 groups")
    rows = {row["task"]: row for row in json.loads(Path("r.json").read_text())["tasks"]}
    assert (rows["=belt"]["verdict"], rows[MARKUP]["verdict"]) == ("keep", "shorten")
    assert f"{rows[MARKUP]['interval']:.0f} days" in next(
        line for line in out.splitlines() if "More often" in line
    )
    assert [row["verdict"] for row in rows_of("r.csv")] == ["shorten", "keep"]
    assert "Cost against interval" in Page(Path("r.html").read_text(encoding="utf-8")).charts
    assert Path("r.xlsx").read_bytes().startswith(b"PK")


def test_a_forecast_of_a_constant_rate_is_that_rate(run):
    stated = {"fit": {"model": "nhpp", "baseline": "exponential", "fixed": {"rate": 0.02}}}
    status, out, _ = run("forecast", "--horizon", "500", "--options", json.dumps(stated), "--csv", "f.csv")
    assert status == 0 and "in the next 500 days" in out
    assert [float(row["expected_failures"]) for row in rows_of("f.csv")] == pytest.approx([10] * 4, rel=0.03)


def test_a_backtest_counts_each_groups_later_failures(run):
    status, out, _ = run("backtest", "--model", "nhpp", "--cutoff", "300", "--horizon", "150", "--json")
    later = [
        e for d in small_site()[:2] for e in d["events"] if e["type"] == "repair" and 300 < e["time"] <= 450
    ]
    assert status == 0 and [fold["actual"] for fold in json.loads(out)["results"]["fan"]["folds"]] == [
        len(later)
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("review", "--required", "belt"), "Did you mean '=belt'?"),
        (("review", "--task-cost", "belt"), "--task-cost takes a pair"),
        (("review", "--visit-cost", "-1"), "--visit-cost: Input should be greater"),
        (("review", "--csv", FILES[1]), "must be different files"),
        (("review", "--records-from", "soon"), "--records-from"),
        (("forecast", "--group-by", "klass"), "Did you mean 'class'?"),
        (("forecast", "--options", "{"), "not valid JSON"),
        (("backtest", "--cutoff", "soon"), "Error:"),
    ],
)
def test_errors_name_their_cause(run, flags, words):
    status, _, err = run(*flags)
    assert status == 1 and words in err
