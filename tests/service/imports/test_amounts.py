import pytest

from tests.support.import_files import column, read, refusal, warnings


def table(header, *cells, delimiter=";"):
    rows = (delimiter.join(["a", "repair", str(age), f'"{cell}"']) for age, cell in enumerate(cells, 1))
    return "\n".join([delimiter.join(["device", "type", "time", header]), *rows])


@pytest.mark.parametrize(
    "cell",
    [
        "1234.5",
        "1,234.50",
        "1.234,50",
        "1\u202f234,5",
        "1'234.5",
        "1.2345E+3",
        "$1,234.50",
        "1.234,50 €",
        "EUR 1234,5",
    ],
)
def test_spellings_of_one_cost(cell):
    assert column(read(table("cost", cell)), "cost") == [1234.5]


@pytest.mark.parametrize("cell", ["1.234", "1,234", "1.234 EUR", "1.234EUR"])
def test_a_mark_before_three_digits_is_not_guessed(cell):
    assert f"column 'cost', {cell!r}" in refusal(table("cost", cell))["/mapping/decimal"]


def test_other_cells_or_the_mapping_settle_the_decimal_mark():
    assert column(read(table("cost", "1.234", "7,5")), "cost") == [1234, 7.5]
    assert column(read(table("cost", "1.234", "7.5")), "cost") == [1.234, 7.5]
    assert column(read(table("cost", "1.234"), decimal=","), "cost") == [1234]
    assert column(read(table("cost", "1.234", delimiter=",")), "cost") == [1.234]
    assert column(read("device;type;time;cost\na;pm;1,5;1.234"), "cost") == [1234]


@pytest.mark.parametrize("cell", ["-5", "(5.00)", "5-", "-$5", "\u22125"])
def test_a_credit_keeps_its_event_and_loses_its_cost(cell):
    reading = read(table("cost", "10", cell))
    assert column(reading, "cost") == [10, None]
    assert warnings(reading)["negative_cost"].endswith("row 3.")


@pytest.mark.parametrize("cell", ["about 5", "1.2.3", "5k", "inf", "1e400", "5-10", "12,34,5"])
def test_what_is_no_number_is_named(cell):
    assert f"{cell!r} in column 'cost'" in refusal(table("cost", cell))["/rows/2"]


def test_placeholders_are_unknown_and_not_zero():
    reading = read(table("cost", "n/a", "", "#DIV/0!", "0"))
    assert column(reading, "cost") == [None, None, None, 0]
    assert warnings(reading)["missing_values"].endswith("rows 2, 4.")


def test_mixed_currencies_are_pointed_out():
    assert "mixed_currencies" in warnings(read(table("cost", "$5", "5 €")))


@pytest.mark.parametrize(
    ("header", "cell", "mapping"),
    [
        ("Downtime (h)", "1,5", {}),
        ("Downtime (min)", "90", {}),
        ("downtimeMinutes", "90", {}),
        ("Downtime in days", "0.0625", {}),
        ("Downtime", "5400", {"duration_unit": "seconds"}),
        ("Downtime", "1:30", {}),
        ("Downtime", "1h 30min", {}),
        ("Downtime (h)", "90 min", {}),
    ],
)
def test_spellings_of_one_downtime(header, cell, mapping):
    reading = read(table(header, cell), **mapping)
    assert (column(reading, "downtime_hours"), reading.warnings) == ([1.5], ())


def test_a_unit_that_had_to_be_assumed_is_stated():
    assert "read as hours" in warnings(read(table("Downtime", "90")))["unit_assumed"]


def test_ages_are_brought_to_the_fleets_unit_or_refused():
    assert column(read("device,type,Age (hours)\na,pm,48", time_unit="days"), "time") == [2]
    assert "in hours" in refusal("device,type,Age (hours)\na,pm,48", time_unit="km")["/mapping/time_unit"]
    assert "not in km" in refusal("device,type,Odometer\na,pm,48 mi", time_unit="km")["/rows/2"]
    assert "from 0" in refusal("device,type,time\na,pm,-1")["/rows/2"]


def test_a_meter_that_runs_backwards_names_its_row():
    content = "device,type,at,meter\na,pm,2024-01-01,900 km\na,repair,2024-02-01,800 km"
    assert "backwards" in refusal(content, time_unit="km")["/rows/3"]
