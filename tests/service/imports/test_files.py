"""A file as people save it gives the same events as a clean one."""

import io
import json
import unicodedata
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mendwise.errors import MendwiseError
from mendwise_service.imports import ImportMapping, preview_file, read_file
from mendwise_service.imports.files.limits import FileTooLarge
from tests.support.import_files import column, events, read, refusal, skipped, warnings, workbook

HEADER = "id,device,type,at,downtime_hours,cost"
ROWS = ["W1,Kühler 3,pm,2024-01-13 08:00,1.5,351.01", "W2,007,repair,2024-02-05 14:30,20,1975.49"]
CLEAN = "\n".join([HEADER, *ROWS, ""])
EVENTS = [
    dict(zip(HEADER.split(","), values, strict=True))
    for values in (
        ("W1", "Kühler 3", "pm", "2024-01-13 08:00", 1.5, 351.01),
        ("W2", "007", "repair", "2024-02-05 14:30", 20, 1975.49),
    )
]
SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").replace("1975", "1.975"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Work orders, north; 2024\nExported by,admin\n\n" + CLEAN,
    "group names": "Order,Order,Order,When,Effort,Effort\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n  \n"),
    "ruled": CLEAN.replace("\n", "\n----------\n"),
    "spaces": CLEAN.replace(",", " , ").replace("r 3", "r\u00a0 3"),
    "case": CLEAN.replace(HEADER, "ID,Device,TYPE,At,Downtime Hours,Cost (EUR)").replace("repair", "Repair."),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in row.split(",")) for row in [HEADER, *ROWS]),
    "trailing delimiter": "\n".join([HEADER, *(f"{row}," for row in ROWS)]),
    "kept as text": CLEAN.replace("007", '="007"'),
    "totals": CLEAN + "Total,,,,21.5,2326.5\nPrinted on 1 March\n",
    "header again": "\n".join([HEADER, ROWS[0], HEADER, ROWS[1]]),
    "note of two lines": f'{HEADER},note\n{ROWS[0]},"seal, shaft\nand more"\n{ROWS[1]},5" pipe',
    "json list": json.dumps(EVENTS),
    "json wrapped": json.dumps({"page": 1, "data": {"events": EVENTS}}),
    "json lines": "\n".join(map(json.dumps, EVENTS)),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_events(form):
    assert events(read(SAVED[form])) == EVENTS


def test_a_workbook_gives_the_same_events():
    rows = [
        ["Work orders"],
        [],
        [None, "id", "device", "type", "Date", "Time", "Downtime", "cost"],
        [None, "W1", "Kühler 3", "pm", date(2024, 1, 13), time(8), timedelta(minutes=90), 351.01],
        [None, "W2", "007", "repair", 45327, 14.5 / 24, timedelta(hours=20), "1,975.49"],
    ]
    reading = read(workbook(Notes=[["Read", "me"]], Orders=rows))
    assert events(reading) == EVENTS
    assert (reading.mapping.sheet, reading.file.header_row) == ("Orders", 3)
    assert "other_sheets" in warnings(reading)


def test_two_sheets_of_work_orders_need_a_choice():
    header = ["device", "type", "at"]
    book = workbook(North=[header, [101, "pm", datetime(2024, 1, 1)]], South=[header, [102, "pm", 45292]])
    assert "'North', 'South'" in refusal(book)["/mapping/sheet"]
    assert column(read(book, sheet="south"), "device") == ["102"]
    assert column(read(book, sheet=1), "device") == ["101"]
    assert "no sheet 'West'" in refusal(book, sheet="West")["/mapping/sheet"]


def test_errors_in_a_workbook_are_reported():
    reading = read(workbook(A=[["device", "type", "time", "cost"], ["a", "pm", 1, "#DIV/0!"]]))
    assert column(reading, "cost") == [None]
    assert "missing_values" in warnings(reading)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Pompe à eau", "Bomba nº 2", "Größe"]),
        ("cp1250", ["Sprężarka główna", "Młyn węglowy", "Pompa ciepła"]),
        ("cp1251", ["Двигатель", "Компрессор главный"]),
        ("cp932", ["冷却ポンプ", "コンプレッサー"]),
        ("gbk", ["一号冷却水泵", "空气压缩机"]),
        ("cp949", ["냉각수 펌프", "공기 압축기"]),
    ],
)
def test_code_pages_are_found_and_the_guess_is_shown(encoding, names):
    content = "\n".join(["device,type,time", *(f"{name},pm,1" for name in names)]).encode(encoding)
    reading = read(content)
    assert column(reading, "device") == names
    assert "set `encoding`" in warnings(reading)["encoding_guessed"]
    assert not read(content, encoding=encoding).warnings


def test_one_stray_byte_leaves_the_rest_in_utf8():
    content = "device,type,time\nKühler Süd,pm,1\n".encode() + "Café,pm,1".encode("cp1252")
    assert column(read(content), "device") == ["Kühler Süd", "Café"]


def test_a_bare_comma_breaks_only_its_row():
    content = "device,note,type,time\na,fine,pm,1\na,won,t swing,repair,2\na,fine,repair,3"
    assert "5 cells, but the header has 4" in refusal(content)["/rows/3"]
    reading = read(content, skip_malformed=True)
    assert (column(reading, "time"), skipped(reading)) == ([1, 3], {"malformed": [3]})


def test_a_stray_quotation_mark_swallows_no_rows():
    content = 'device,type,time,note\na,pm,1,"loose\na,repair,2,fine\na,repair,3,pipe 5"\na,pm,4,fine'
    assert "quotation mark" in refusal(content)["/rows/2"]
    assert column(read(content, skip_malformed=True), "time") == [2, 3, 4]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b",,\n,,", "no rows"),
        (b"%PDF-1.7 ...", "not a table"),
        (b"<html><table>", "HTML"),
        (b'{"member": [{"a": 1},]}', "trailing comma"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
    ],
)
def test_what_is_no_table_is_named(content, cause):
    assert cause in refusal(content)["/file"]


def repacked(content, name, change):
    target = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for member in {*old.namelist(), name}:
            part = old.read(member) if member in old.namelist() else b""
            new.writestr(member, change(part) if member == name else part)
    return target.getvalue()


def test_size_limits_hold_for_files_and_for_what_workbooks_unpack_to():
    sheet, small = "xl/worksheets/sheet1.xml", workbook(A=[["device", "type", "time"], ["a", "pm", 1]])
    assert read_file(small, most_bytes=100_000).rows_read == 1
    padded = repacked(small, sheet, lambda xml: xml + b" " * 100_000)
    shared = repacked(
        small, "xl/sharedStrings.xml", lambda _: b"<sst><si><t>%s</t></si></sst>" % (b"x" * 5000)
    )
    use = b'<row><c t="s"><v>0</v></c></row>'
    copied = repacked(shared, sheet, lambda xml: xml.replace(b"</sheetData>", use * 50 + b"</sheetData>"))
    for content in (b"x" * 100_001, padded, copied):
        with pytest.raises(FileTooLarge):
            read_file(content, most_bytes=100_000)


def test_one_far_cell_does_not_fill_the_memory():
    book, target = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["ZZ900000"] = "device"
    book.save(target)
    with pytest.raises(FileTooLarge, match="cells"):
        read_file(target.getvalue())


PIECES = st.sampled_from(
    [
        *HEADER.split(","),
        *(
            "time",
            "gap",
            "status",
            "in_service",
            "observed_until",
            "attributes.a",
            "covariates.a",
            "End date",
        ),
        *("", "a", "pm", "CM", "done", "0", "-1", "1,234", "1e999", "1:30", "(", '"', "\0", "²", "$", "5 h"),
        *(
            "2024-01-31",
            "2024-02-30",
            "01/02/03",
            "31 Jan",
            "1 May 24 25:00",
            "45000.5",
            "0001-01-01T00:00+23:00",
        ),
    ]
)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(PIECES, max_size=3), st.lists(st.lists(PIECES, min_size=4, max_size=4), max_size=4))
def test_any_table_is_read_or_refused_in_words(headers, rows):
    lines = [["device", "type", "at", *headers], *(["a", "pm", *row[: len(headers) + 1]] for row in rows)]
    try:
        reading = preview_file(
            "\n".join(map(";".join, lines)).encode(), "", ImportMapping(skip_malformed=True)
        )
    except MendwiseError:
        return
    if not reading.questions:
        assert reading.rows_read + sum(entry.count for entry in reading.skipped) == reading.file.rows
        assert reading.histories().device_count == len(reading.devices)
