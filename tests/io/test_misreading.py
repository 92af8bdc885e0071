"""Tables that could be taken for something that they are not."""

import pandas
import pytest
from openpyxl.styles import Font

from pyomo_sched import InputWarning, Instance, InstanceError, from_dataframe, read, write

pytestmark = pytest.mark.filterwarnings("error")


def on_machines(*cells):
    rows = (f'J{row},"{cell.replace(chr(34), 2 * chr(34))}",5\n' for row, cell in enumerate(cells))
    return "job,machine,duration\n" + "".join(rows)


@pytest.mark.parametrize(
    "cell",
    [
        *(f"Saw{mark}Mill" for mark in [",", ", ", ";", " | ", "/", " / ", " ", " or ", "\n"]),
        '["Saw", "Mill"]',
        "['Saw', 'Mill']",
    ],
)
def test_a_list_of_machines_is_a_choice(saved, cell):
    instance = read(saved(on_machines(cell, "Saw", "Mill")))
    assert (instance.machines, instance.duration["J0"]) == (("Saw", "Mill"), {"Saw": 5, "Mill": 5})


@pytest.mark.parametrize(
    ("cells", "machines"),
    [
        (["L1, L2", "L2;L3"], ("L1", "L2", "L3")),
        (["Saw;Mill", "Saw"], ("Saw", "Mill")),
        (["L1/L2"], ("L1", "L2")),
        (["Oven A, Oven B"], ("Oven A", "Oven B")),
        (["Saw, Mill", "Mill, Lathe"], ("Saw", "Mill", "Lathe")),
        (["Press 1", "Press 2", "Press"], ("Press 1", "Press 2", "Press")),
        (["Cut/Weld", "R&D", "A1-A2", "Bay 1/2"], ("Cut/Weld", "R&D", "A1-A2", "Bay 1/2")),
    ],
)
def test_other_cells_tell_a_list_from_a_name(saved, cells, machines):
    assert read(saved(on_machines(*cells))).machines == machines


def test_a_doubtful_list_is_one_machine_with_a_warning(saved):
    names = ["Saw, large", "Saw, small", "Saw"]
    with pytest.warns(InputWarning, match="'Saw, large' in row 2 was read as the name of one"):
        assert read(saved(on_machines(*names))).machines == tuple(names)
    assert read(saved(on_machines(*names)), machines=names).machines == tuple(names)


@pytest.mark.parametrize("cell", ["L1+L3", "L1 and L3", "L1-L3", "any", "L1, L3, L2 & L4"])
def test_unclear_lists_are_refused(saved, cell):
    with pytest.raises(InstanceError, match=r"row 4.*several machines"):
        read(saved(on_machines("L1", "L3", cell)))


def test_in_a_frame_a_list_is_a_choice_and_a_tuple_a_name():
    frame = pandas.DataFrame({"job": ["A", "B"], "machine": [["X", "Y"], ["Y"]], "p": [1, 2]})
    assert from_dataframe(frame).duration == {"A": {"X": 1, "Y": 1}, "B": {"Y": 2}}
    assert from_dataframe(frame.assign(machine=[(1, 2), (2, 1)])).machines == ((1, 2), (2, 1))


@pytest.mark.parametrize(
    "label",
    ["Sub-total", "TOTAL:", "Mill Total", "Total week 7", "Sum of hours", "Wochensumme", "小计"],
)
@pytest.mark.parametrize(
    ("rows", "row"),
    [
        ("A,2\nB,5\n{},7\nC,11\n", 4),
        ("{},18\nA,2\nB,5\nC,11\n", 2),
        ("A,2\nTotal Oil order,5\nC,11\n{},18\n", 5),
        ("A,2\n{},2\nB,5\nC,11\nTotal,18\n", 3),
    ],
)
def test_totals_are_refused_anywhere(saved, label, rows, row):
    with pytest.raises(InstanceError, match=f"row {row}, .*row of totals"):
        read(saved("job,duration\n" + rows.format(label)))


@pytest.mark.parametrize(
    "text",
    [
        "job,p\nA,2\nB,5\nTotal Acme,7\nC,1\nD,3\nTotal Borg,4\n",
        "Product,p\nA,2\nB,5\nTotal,7\n",
        "job,machine,p\nA,X,2\nA,Y,5\nA,Total,7\n",
        "job,p:X,p:Y\nA,2,\nB,5,1\nSubtotal,7,1\nC,1,1\n",
    ],
)
def test_totals_in_other_shapes(saved, text):
    with pytest.raises(InstanceError, match=r"row 4, .*row of totals"):
        read(saved(text))
    with pytest.raises(InstanceError, match="row of totals"):
        from_dataframe(pandas.read_csv(saved(text)))


def test_a_total_that_does_not_add_up_is_noted(saved):
    with pytest.warns(InputWarning, match="'Total March' in row 4 was read as a job"):
        read(saved("job,p\nA,2\nB,5\nTotal March,6\n"))


def test_jobs_may_be_called_total(saved):
    text = "job,p\nSummer sale,2\nTotal Oil order,{}\nTotem,5\nChecksum,4\n"
    assert len(read(saved(text.format(2))).jobs) == 4
    with pytest.warns(InputWarning, match="'Total Oil order' in row 3 was read as a job"):
        assert len(read(saved(text.format(9))).jobs) == 4


@pytest.mark.parametrize("header", ["Takt [min]", "Minutes", "Takt (min/pc)", "taktMin", "takt_s"])
def test_mapped_headers_keep_their_units(saved, header):
    columns = {header: "duration", "Ready in hours": "release"}
    instance = read(saved(f"{header},Ready in hours\n30,2\n"), columns=columns)
    assert (instance.duration[0], instance.release[0]) == (30, 7200 if "_s" in header else 120)


def test_seconds_are_not_a_plural(saved):
    assert read(saved("Duration (s),Release (h)\n30,2\n")) == Instance([30], release=7200)


def test_mapped_headers_without_differing_units(saved):
    columns = {"Press H": "duration:H", "Press S": "duration:S", "Min start (h)": "release"}
    instance = read(saved("Press H,Press S,Min start (h)\n1,2,3\n"), columns=columns)
    assert instance == Instance([{"H": 1, "S": 2}], release=3)


@pytest.mark.parametrize(
    "date", ["20270131", "20270131.0", "202701310830", "20270131083000", "31012027", "270131"]
)
def test_compact_dates_are_dates(saved, date):
    dated = read(saved(f"p,Release date\n1,\n1,{date}\n"), unit="h")
    assert str(dated.calendar.start.date()) == "2027-01-31"
    assert read(saved(f"p,Release (s)\n1,{date}\n")).release[0] == float(date)


@pytest.mark.parametrize("number", [1_700_000_000, 1_801_010_101_000, 20_000_000, 250_000, 46_000])
def test_large_release_dates_are_numbers(saved, number):
    assert read(saved(f"p,Release date\n1,{number}\n")).release[0] == number


@pytest.mark.parametrize("name", ["a.csv", "a.json"])
def test_what_only_looks_like_totals_and_dates_reads_back(tmp_path, name):
    instance = Instance({"A": 2, "Subtotal": 2, "B": 1}, release=20270131)
    write(instance, tmp_path / name)
    assert read(tmp_path / name) == instance


@pytest.mark.parametrize(
    "header", ["Operation", "Op. No.", "op_seq", "Step #", "Routing step", "Stage", "Task", "AG"]
)
def test_operations_are_not_dropped(saved, header):
    path = saved(f"job,{header},machine,p\nA,1,X,3\nB,1,X,2\nA,2,Y,4\n")
    assert read(path).precedence == ((("A", "1"), ("A", "2")),)
    assert read(path, columns={header: None}).duration["A"] == {"X": 3, "Y": 4}


def test_one_operation_a_job_is_a_choice_of_machines(saved):
    path = saved("job,Operation,Operation cost,machine,p\nA,cut,7,X,3\nA,Cut,8,Y,4\nB,mill,7,X,1\n")
    with pytest.warns(InputWarning, match="Not used"):
        assert read(path).duration["A"] == {"X": 3, "Y": 4}


def test_formatting_far_from_the_table_is_skipped(workbook):
    def embolden(book):
        for row in [*range(1, 4000), 2**20]:
            book["Jobs"].cell(row, 2**14).font = Font(bold=True)

    assert read(workbook(embolden, Jobs=[["job", "p"], [], ["A", 1]])) == Instance({"A": 1})
