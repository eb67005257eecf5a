import pytest

from tests.support.import_files import column, read, refusal, warnings


def dated(*cells, header="at"):
    return "\n".join([f"device\ttype\t{header}", *(f"a\trepair\t{cell}" for cell in cells)])


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2024-03-31T14:30:00Z",
            "2024-03-31 16:30:00.000+02:00",
            "2024-03-31T09:30-0500",
            "2024/3/31 14:30",
        ),
        *(
            "31/03/2024 14:30",
            "3/31/2024 2:30 PM",
            "3/31/24 2:30:00 p.m.",
            "31.03.2024 14:30 Uhr",
            "31.3.24, 14.30",
        ),
        *("31-Mar-24 14:30", "31 March 2024 14:30", "Mar 31, 2024 2:30pm", "March 31st, 2024 at 2:30 PM"),
        *("Sun, 31 Mar 2024 14:30:00 GMT", "Sunday, March 31, 2024 2:30 PM", "31. März 2024 16:30 CEST"),
        *("31 mars 2024 14h30", "31 de marzo de 2024 14:30", "31MAR2024:14:30:00", "2024年3月31日 14:30"),
        *("Sun Mar 31 14:30:00 UTC 2024", "31-MAR-24 02.30.00.000000 PM", "2024-03-31-14.30.00"),
        *("20240331143000", "20240331T143000Z", "45382.6041666667", "45382,6041666667"),
        *("1711895400", "1711895400000", "/Date(1711895400000)/"),
    ],
)
def test_spellings_of_one_moment(cell):
    assert column(read(dated(cell)), "at") == ["2024-03-31 14:30"]


@pytest.mark.parametrize(
    "cell", ["2024-03-31", "20240331", "45382", "31.03.2024", "31 Mar 2024", "2024. 3. 31."]
)
def test_spellings_of_one_day(cell):
    assert column(read(dated(cell)), "at") == ["2024-03-31 00:00"]


@pytest.mark.parametrize("clock", ["14:30", "14:30:00", "2:30 PM", "143000", "1430", "14.30", "0.604166667"])
def test_the_time_may_have_its_own_column(clock):
    content = dated(f"31.03.2024\t{clock}", header="Date\tTime")
    assert column(read(content, columns={"at": ["Date", "Time"]}), "at") == ["2024-03-31 14:30"]


@pytest.mark.parametrize(
    ("clocks", "times"),
    [
        (["0.25", "0.5"], ["06:00", "12:00"]),
        (["0.25", "9.15"], ["00:25", "09:15"]),
        (["1500", "91500"], ["00:15", "09:15"]),
    ],
)
def test_a_column_of_times_is_read_as_a_whole(clocks, times):
    content = dated(*(f"2024-03-31\t{clock}" for clock in clocks), header="Date\tTime")
    assert [at[11:] for at in column(read(content, columns={"at": ["Date", "Time"]}), "at")] == times


def test_a_header_that_only_sounds_like_a_date_is_passed_over():
    reading = read(dated("2024-03-31\t08:00\t12:00\tYes", header="Date\tStart\tEnd\tReported"))
    assert (column(reading, "at"), reading.file.ignored_headers) == (
        ["2024-03-31 08:00"],
        ("End", "Reported"),
    )


def test_a_column_called_time_is_what_it_holds():
    assert column(read(dated("2024-03-31\t14:30", header="Date\tTime")), "at") == ["2024-03-31 14:30"]
    assert column(read(dated("2024-03-31 14:30", header="Time")), "at") == ["2024-03-31 14:30"]
    assert column(read(dated("14.5", header="Time")), "time") == [14.5]
    assert "both time and at" in refusal(dated("2024-03-31\t14", header="Date\tTime"))["/mapping/columns"]


@pytest.mark.parametrize(
    "cell",
    ["2024", "March 2024", "31 March", "14:30", "2024-02-30", "2024-03-31 25:00", "soon", "31/03", "13 PM"],
)
def test_what_is_no_whole_date_is_never_completed(cell):
    assert f"{cell!r} in column 'at'" in refusal(dated("2024-01-01", cell))["/rows/3"]


def test_dates_that_read_either_way_need_an_order():
    content = dated("01/02/2024", "03/04/2024", header="Date")
    question = refusal(content)["/mapping/date_order"]
    assert "'Date'" in question
    assert "2024-02-01 (dmy) or 2024-01-02 (mdy)" in question
    assert column(read(content, date_order="mdy"), "at") == ["2024-01-02 00:00", "2024-03-04 00:00"]


def test_one_plain_date_settles_the_whole_file():
    assert column(read(dated("01/02/2024", "13/02/2024")), "at")[0] == "2024-02-01 00:00"
    assert column(read(dated("01/02/2024", "02/13/2024")), "at")[0] == "2024-01-02 00:00"
    reading = read(dated("01/02/2024 08:00\t13/02/2024 08:00", header="Start\tEnd"))
    assert column(reading, "downtime_hours") == [12 * 24]


def test_mixed_orders_are_refused_even_when_rows_may_be_skipped():
    content = dated("13/02/2024", "14/02/2024", "02/15/2024", "01/02/2024")
    assert "'02/15/2024'" in refusal(content, skip_malformed=True)["/mapping/date_order"]


def test_short_years_between_hyphens_may_come_first():
    assert "(ymd)" in refusal(dated("21-01-13"))["/mapping/date_order"]
    assert column(read(dated("21-01-13"), date_order="ymd"), "at") == ["2021-01-13 00:00"]


def test_a_column_that_a_spreadsheet_half_converted_is_noticed():
    content = dated("2024-01-02", "2024-05-03", "2024-07-04", "13/02/2024", "20/03/2024", "25/04/2024")
    assert "swapped" in refusal(content)["/mapping/date_order"]


def test_zoneless_times_lie_in_the_fleets_zone_across_a_clock_change():
    content = dated(
        "30.03.2024 23:00\t31.03.2024 05:00", "26.10.2024 23:00\t27.10.2024 05:00", header="Start\tEnd"
    )
    reading = read(content, zone="Europe/Berlin")
    assert column(reading, "at") == ["2024-03-30 22:00", "2024-10-26 21:00"]
    assert column(reading, "downtime_hours") == [5, 7]
    assert events_in_utc(content) == column(reading, "at")


def events_in_utc(content):
    return column(read(content, zone="UTC", timezone="Europe/Berlin"), "at")


def test_a_time_that_the_clocks_repeated_is_pointed_out():
    reading = read(dated("2024-10-27 01:30", "2024-10-27 02:30"), zone="Europe/Berlin")
    assert warnings(reading)["clock_change"].endswith("row 3.")


def test_a_zones_name_counts_only_where_it_is_plain():
    content = dated("2024-01-15 08:00 CST")
    assert column(read(content, zone="America/Chicago"), "at") == ["2024-01-15 14:00"]
    assert column(read(content, zone="Asia/Shanghai"), "at") == ["2024-01-15 00:00"]
    assert "could be several" in refusal(content)["/rows/2"]


def test_a_date_in_the_future_is_pointed_out():
    assert warnings(read(dated("2024-01-01", "2124-01-01")))["future_dates"].endswith("row 3.")
