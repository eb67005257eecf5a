"""Reports, archives and the formats that hide behind the name .xls."""

import gzip
import io
import quopri
import zipfile
from datetime import timedelta

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from mendwise_service.imports import read_file
from mendwise_service.imports.files.limits import FileTooLarge
from tests.support.import_files import column, events, read, refusal, skipped, warnings, workbook

HEADER = ["Order", "Asset", "Type", "Date", "Downtime (h)", "Cost"]
ROWS = [
    ["A1", "Kühler", "CM", "2024-01-13", 4, 80.5],
    ["A2", "Kühler", "PM", "2024-02-14", 1.5, 20],
    ["A3", "Fan", "CM", "2024-03-15", 40, 300],
]


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


CLEAN = as_csv([HEADER, *ROWS])


def saved(book):
    book.save(target := io.BytesIO())
    return target.getvalue()


def merged(rows, *ranges):
    book = openpyxl.load_workbook(io.BytesIO(workbook(A=rows)))
    for cells in ranges:
        book.active.merge_cells(cells)
    return saved(book)


def old_excel(rows, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904, sheet = from_1904, book.add_sheet("A")
    for at, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(at, place, cell)
    return saved(book)


def zipped(**members):
    with zipfile.ZipFile(target := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return target.getvalue()


def marked_up(row_form, cell_form):
    return "".join(row_form.format("".join(map(cell_form.format, row))) for row in [HEADER, *ROWS])


def open_document(change=str):
    space = "urn:oasis:names:tc:opendocument:xmlns"
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    content = (
        f'<office:document-content xmlns:office="{space}:office:1.0" xmlns:table="{space}:table:1.0" '
        f'xmlns:text="{space}:text:1.0"><office:body><office:spreadsheet><table:table table:name="A">'
        f"{marked_up('<table:table-row>{}</table:table-row>', cell)}"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    parts = {"content.xml": change(content), "META-INF/manifest.xml": "<manifest/>"}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **parts)


def with_span(content):
    cell = '<table:table-cell office:value-type="string"><text:p>Kühler</text:p></table:table-cell>'
    content = content.replace(cell, cell.replace(">", ' table:number-rows-spanned="2">', 1), 1)
    return content.replace(cell, "<table:covered-table-cell/>")


HTML = f"<html><table><tr><td><table>{marked_up('<tr>{}', '<td><b>{}</b>')}</table></table></html>"
WITHOUT_ASSET = [[row[0], *row[2:]] for row in [HEADER, *ROWS]]
FORMS = {
    "xls": lambda: old_excel([HEADER, *ROWS]),
    "ods": open_document,
    "ods with a span": lambda: open_document(with_span),
    "gz": lambda: gzip.compress(CLEAN.encode()),
    "zip": lambda: zipped(
        **{"a.csv": as_csv([HEADER, *ROWS[:2]]), "b.xlsx": workbook(A=[HEADER, ROWS[2]]), "c.pdf": "%PDF"}
    ),
    "html": lambda: HTML,
    "html with a span": lambda: HTML.replace("<td><b>Kühler</b>", "<td rowspan=2>K&uuml;hler", 1).replace(
        "<td><b>Kühler</b>", ""
    ),
    "mhtml": lambda: (
        (
            b"MIME-Version: 1.0\nContent-Type: multipart/related; boundary=b\n\n--b\n"
            b"Content-Type: text/html; "
            b"charset=windows-1252\nContent-Transfer-Encoding: quoted-printable\n\n%s\n--b--"
        )
        % quopri.encodestring(HTML.encode("cp1252"))
    ),
    "xml": lambda: (
        '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
        + "<Worksheet><Table>"
        + marked_up("<Row>{}</Row>", "<Cell><Data>{}</Data><Comment><Data>x</Data></Comment></Cell>")
        + "</Table></Worksheet></Workbook>"
    ),
    "merged asset": lambda: merged([HEADER, *ROWS], "B2:B3"),
    "merged header": lambda: merged(
        [[*HEADER[:4], "Actual", None, "Planned"], [*HEADER, "Cost"], *([*row, 1] for row in ROWS)],
        *(f"{letter}1:{letter}2" for letter in "ABCD"),
        "E1:F1",
    ),
    "header of two rows": lambda: as_csv([[*HEADER[:4], "Actual", ""], [""] * 4 + HEADER[4:], *ROWS]),
    "title above twins": lambda: workbook(A=[["Exported by", "admin"], [*HEADER, "Note", "Note"], *ROWS]),
    "row of units": lambda: as_csv([[*HEADER[:4], "Downtime", "Cost"], [""] * 4 + ["(h)", "EUR"], *ROWS]),
    "subtotals": lambda: as_csv(
        [
            HEADER,
            *ROWS[:2],
            ["", "Kühler Total", "", "", 5.5, 100.5],
            ROWS[2],
            ["Subtotal", "Fan", "", "", 40, 300],
        ]
    ),
    "groups": lambda: as_csv(
        [WITHOUT_ASSET[0], ["Asset: Kühler"], *WITHOUT_ASSET[1:3], ["Asset:", "Fan"], WITHOUT_ASSET[3]]
    ),
    "a table a group": lambda: as_csv(
        [["Asset: Kühler"], *WITHOUT_ASSET[:3], [], ["Asset: Fan"], *WITHOUT_ASSET[::3]]
    ),
    "outline": lambda: as_csv(
        [
            HEADER,
            ["", "Kühler"],
            *([r[0], "", *r[2:]] for r in ROWS[:2]),
            ["", "Fan"],
            ["A3", "", *ROWS[2][2:]],
        ]
    ),
    "costs under one header": lambda: as_csv(
        [[*HEADER, ""], [""] * 5 + ["Labour", "Parts"], *([*r[:5], 10, r[5] - 10] for r in ROWS)]
    ),
    "costs apart": lambda: as_csv(
        [[*HEADER[:5], "Labour cost", "Parts Cost (EUR)"], *([*r[:5], 30, r[5] - 30] for r in ROWS)]
    ),
    "full-width brackets": lambda: CLEAN.replace(" (h)", "\uff08h\uff09"),
    "typed durations": lambda: (
        CLEAN.replace(",4,", ",4h00,").replace("1.5", "1 h 30").replace(",40,", ",P1DT16H,")
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_events(form):
    reading = read(FORMS[form]())
    assert (events(reading), warnings(reading)) == (events(read(CLEAN)), {})


@pytest.mark.parametrize("from_1904", [False, True])
def test_forty_hours_shown_as_a_clock_are_forty_hours(from_1904):
    book = openpyxl.load_workbook(io.BytesIO(workbook(A=[HEADER, *ROWS])))
    book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
    for place, hours in (("E2", 24), ("E3", 2000), ("E4", 40)):
        book.active[place] = timedelta(hours=hours) / timedelta(days=1)
        book.active[place].number_format = "h:mm"
    assert column(read(saved(book)), "downtime_hours") == [24, 2000, 40]


def test_day_numbers_count_from_1904_where_the_workbook_does():
    rows = [["device", "type", "date"], ["a", "pm", 45292 - 1462]]
    book = openpyxl.load_workbook(io.BytesIO(workbook(A=rows)))
    book.epoch = CALENDAR_MAC_1904
    for reading in (read(saved(book)), read(old_excel(rows, from_1904=True))):
        assert (column(reading, "at"), list(warnings(reading))) == (["2024-01-01 00:00"], ["days_from_1904"])


def test_a_formula_that_was_never_calculated_is_reported():
    assert (
        "1 cells"
        in warnings(read(old_excel([HEADER, [*ROWS[0][:5], xlwt.Formula("1+2")]])))["missing_values"]
    )


def test_an_amount_that_is_merged_over_two_orders_is_spent_once():
    assert column(read(merged([HEADER, *ROWS], "F2:F3")), "cost") == [80.5, None, 300]


def test_the_lines_of_an_order_are_one_event():
    reading = read(
        "Order,Asset,Type,Date,Fitter,Labour hours,Downtime (h),Cost\n"
        "1,a,CM,2024-01-02,Ann,2,5,100\n1,a,CM,2024-01-01,Bo,2,5,120.25\n1,a,CM,2024-01-01,Bo,2,5,120.25\n"
        "2,a,CM,2024-03-01,Ann,1,4,700\n2,a,CM,2024-03-01,Bo,3,4,700\n"
    )
    found = [(e["at"][:10], e["labor_hours"], e["downtime_hours"], e["cost"]) for e in events(reading)]
    assert found == [("2024-01-01", 4, 5, 220.25), ("2024-03-01", 4, 4, 700)]
    assert skipped(reading) == {"order_line": [3, 6], "repeated": [4]}
    assert "'1', at 220.25" in warnings(reading)["lines_joined"]


def test_equal_lines_under_a_merged_id_all_count():
    assert column(read(merged([HEADER, ROWS[0], ROWS[0]], "A2:A3")), "cost") == [161]


def test_a_device_that_is_named_once_is_filled_down_on_request():
    content = CLEAN.replace("A2,Kühler", "A2,")
    assert "`fill_down`" in warnings(read(content))["no_device"]
    assert events(read(content, fill_down=True)) == events(read(CLEAN))


def test_a_device_may_be_called_total():
    content = "Asset,Installed,Power\nTotal Station,,5\nFan,2020-01-01,6\nTotal Fan,,6\nLift,,7"
    assert [device["id"] for device in read(content).devices] == ["Total Station", "Fan", "Lift"]


def test_one_machine_needs_no_device_column():
    assert "`default_device`" in refusal("Age\n5\n9")["/mapping/columns/device"]
    assert column(read("Age\n5\n9", default_device="M", default_type="repair"), "device") == ["M", "M"]


def test_short_chinese_ids_are_not_taken_for_another_encoding():
    for name in ("一号泵", "风机2"):
        assert column(read(f"device,type,time\n{name},pm,1".encode("gbk")), "device") == [name]


def far_cells_without_references():
    rows = (
        b"<row>" + b"<c><v>1</v></c>" * 1900 + b"</row>" + b"<row/>" * 50_000 + b"<row><c><v>1</v></c></row>"
    )
    with zipfile.ZipFile(io.BytesIO(workbook(A=[["a"]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(**parts | {sheet: parts[sheet].replace(b"</sheetData>", rows + b"</sheetData>")})


def far_cells_in_old_excel():
    book = xlwt.Workbook()
    for name in "AB":
        sheet = book.add_sheet(name)
        sheet.write(0, 0, "device")
        sheet.write(65_535, 255, 1)
    return saved(book)


@pytest.mark.parametrize(
    "make",
    [
        far_cells_without_references,
        far_cells_in_old_excel,
        lambda: gzip.compress(b"a" * 21_000_000, 1),
        lambda: b"[" + b"{}," * 5_000_000 + b"{}]",
        lambda: b"<table><tr><td colspan=99999999>a</td>",
    ],
)
def test_a_small_file_that_would_fill_the_memory_is_refused(make):
    with pytest.raises(FileTooLarge):
        read_file(make(), most_bytes=20_000_000)
