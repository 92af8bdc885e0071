import datetime
import sys
import zipfile

import pytest

from pyomo_sched import InputWarning, Instance, InstanceError, MissingExtraError, read

JOBS = [["job", "duration"], ["A", 3], ["B", 1.5]]
EXPECTED = Instance({"A": 3, "B": 1.5})


def replace_in_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].replace(b"<v />", b"<v></v>").replace(b" />", b"/>")
    assert old in sheet
    parts["xl/worksheets/sheet1.xml"] = sheet.replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def test_the_table_is_found_among_notes_and_titles(workbook):
    shifted = [["Week 12"], [], *([None, *row] for row in JOBS)]
    assert read(workbook(Notes=[["Ask about overtime"]], Jobs=shifted)) == EXPECTED


def test_several_sheets_of_jobs_need_a_choice(workbook):
    path = workbook(May=JOBS[:2], June=JOBS)
    with pytest.raises(InstanceError, match="Each of the sheets 'May', 'June'"):
        read(path)
    with pytest.raises(InstanceError, match="no sheet 'July'"):
        read(path, sheet="July")
    assert read(path, sheet="June") == EXPECTED


def test_cells_are_read_as_shown(workbook):
    def pad(book):
        book["Jobs"]["A2"].number_format = "000"

    rows = [["job", "p", "pred"], [7, 0.7999999999999999], [12, "2,5", "007"], ["NA", 1.234, 12]]
    assert read(workbook(pad, Jobs=rows)) == Instance(
        {"007": 0.8, "12": 2.5, "NA": 1.234}, precedence=[("007", "12"), ("12", "NA")]
    )


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.time(8, 30), "has a unit, but the durations have none"),
        (True, "not a number"),
        ("#DIV/0!", "holds the error"),
        ("=B2*2", "no saved result"),
    ],
)
def test_faulty_cells(workbook, cell, message):
    with pytest.raises(InstanceError, match=f"row 2, column 'r': .*{message}"):
        read(workbook(Jobs=[["job", "p", "r"], ["A", 1, cell]]))


def test_a_merged_cell_holds_for_all_that_it_covers(workbook):
    def merge(book):
        for cells in ("A1:D1", "B3:B4", "C4:D4", "A5:A6"):
            book["Jobs"].merge_cells(cells)

    rows = [["Week 12"], ["job", "r", "p:M", "p:N"], ["A", 5, 1, 2], ["B", None, 3], ["C", 0, 4]]
    assert read(workbook(merge, Jobs=rows)) == Instance(
        {"A": {"M": 1, "N": 2}, "B": {"M": 3, "N": 3}, "C": {"M": 4}}, release=[5, 5, 0]
    )


def test_a_formula_gives_its_saved_result(workbook):
    path = workbook(Jobs=[["job", "p", "r"], ["A", 2, "=B2*2"]])
    replace_in_sheet(path, b"</f><v></v>", b"</f><v>4</v>")
    assert read(path).release["A"] == 4


def test_a_broken_cell_in_an_unused_column_does_no_harm(workbook):
    with pytest.warns(InputWarning, match="'due'"):
        assert read(workbook(Jobs=[["job", "p", "due"], ["A", 1, "#REF!"]])) == Instance({"A": 1})


def test_a_wrong_declared_size_loses_no_job(workbook):
    path = workbook(Jobs=JOBS)
    replace_in_sheet(path, b"A1:B3", b"A1:B2")
    assert read(path) == EXPECTED


def test_a_damaged_workbook(workbook, saved):
    with pytest.raises(InstanceError, match="damaged"):
        read(saved(workbook(Jobs=JOBS).read_bytes()[:900], "cut.xlsx"))


def test_the_missing_extra_is_named(workbook, monkeypatch):
    path = workbook(Jobs=JOBS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingExtraError, match=r"pyomo-sched\[xlsx\]"):
        read(path)
