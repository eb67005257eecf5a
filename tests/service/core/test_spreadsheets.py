import csv
import datetime
import io
import itertools

import openpyxl
import pytest

from mendwise_service.core.spreadsheets.delimited import csv_chunks
from mendwise_service.core.spreadsheets.table import Table
from mendwise_service.core.spreadsheets.workbooks import workbook_bytes

FORMULAS = [
    "=1+1",
    "-1+1",
    "@SUM(A1)",
    "\t=1",
    " +1",
    "\uff1d1",
    "A;=1+1;",
    "A\t=1",
    'A;"=1',
    "A\n=1",
    "{=1}",
]
DAY = datetime.date(2027, 1, 4)


def written(table):
    return b"".join(csv_chunks(table)).decode("utf-8-sig")


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula_whatever_the_list_separator(separator):
    text = written(Table(FORMULAS, [("first", formula, "last") for formula in FORMULAS]))
    cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row]
    assert len(cells) > len(FORMULAS)
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@\uff1d"))]


def test_other_values_are_written_plainly():
    row = ("P-1; north", -2.5, 4.0, 3, True, DAY, None, float("nan"))
    assert written(Table(["a"], [row])) == 'a\r\n"P-1; north","-2.5","4","3","true","2027-01-04","",""\r\n'


def test_rows_are_read_only_as_the_file_is():
    numbers = itertools.count()
    chunks = csv_chunks(Table(["n"], ([number] for number in itertools.islice(numbers, 10**6))))
    assert next(chunks).startswith(b"\xef\xbb\xbfn\r\n0\r\n")
    assert next(numbers) < 20_000


def test_a_workbook_keeps_text_numbers_and_dates_apart():
    texts = [*FORMULAS, "007", "http://example.com", "<r>&</r>"]
    sheets = {
        "a/b": Table(["=h"], [[text] for text in texts]),
        "A:B": Table(["n"], [[-2.5, DAY, None, True]]),
    }
    first, second = openpyxl.load_workbook(io.BytesIO(workbook_bytes(sheets)))
    assert (first.title, second.title) == ("a b", "2 A B")
    assert [(cell.data_type, cell.value.rstrip()) for cell in first["A"]] == [
        ("s", t) for t in ["=h", *texts]
    ]
    assert [cell.value for cell in second[2]] == [-2.5, datetime.datetime(2027, 1, 4), None, True]
