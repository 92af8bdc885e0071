import unicodedata

import pytest

from pyomo_sched import InputWarning, Instance, InstanceError, OptionError, read

pytestmark = pytest.mark.filterwarnings("error::pyomo_sched.InputWarning")

CLEAN = """\
job,duration,weight,release,predecessors
Fräsen,1.5,4,0,
007,2,1,1200,
NA,8,2,0,Fräsen 007
"""
JOBS = Instance(
    {"Fräsen": 1.5, "007": 2, "NA": 8},
    weight=[4, 1, 2],
    release={"007": 1200},
    precedence=[("Fräsen", "NA"), ("007", "NA")],
)
GERMAN = CLEAN.replace(",", ";").replace("1.5", "1,5")
BODY = CLEAN.partition("\n")[2]
SAVED_FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "dos end of file": CLEAN + "\x1a",
    "code fence": f"```csv\n{CLEAN}```\n",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200,0"),
    "thousands spaces": GERMAN.replace("1200", "1\u202f200"),
    "thousands commas": CLEAN.replace("1200", '"1,200.00"'),
    "exponents": CLEAN.replace("1200", "1.2E+03"),
    "wide digits": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "separator line": "sep=;\n" + GERMAN,
    "title": "Plan for week 12; hall 2, press\nDuration: five days\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,,\n"),
    "stray spaces": CLEAN.replace(",", " ,\xa0 "),
    "quotes and spaces": CLEAN.replace("NA,", ' "NA" ,'),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "short rows": CLEAN.replace(",\n", "\n"),
    "usual headers": "Job ID,Processing Time,Priority weight,Release date,Depends on\n" + BODY,
    "letters": "J,p,w,r,pred\n" + BODY,
    "units": "JOB,Duration (h),WEIGHT,release_hours,Predecessor(s)\n" + BODY,
    "dash for none": CLEAN.replace(",\n", ",-\n"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(saved, form):
    assert read(saved(SAVED_FORMS[form])) == JOBS


def test_western_code_page_is_assumed_aloud(saved):
    with pytest.warns(InputWarning, match="Windows-1252.*line 2 'Fräsen"):
        assert read(saved(CLEAN.encode("cp1252"))) == JOBS


def test_other_code_pages_need_the_option(saved):
    path = saved(CLEAN.replace("Fräsen", "Шлифы").encode("cp1251"))
    with pytest.raises(InstanceError, match=r"Line 2 is not UTF-8.*encoding"):
        read(path)
    assert read(path, encoding="cp1251").jobs[0] == "Шлифы"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('job,p\nA,"1,234"\n', "row 2, column 'p': '1,234' is ambiguous"),
        ('job,p\nA,1.5\nB,"1,234"\n', "row 3, column 'p': '1,234' is ambiguous"),
        ("job;p\nA;1,234\n", "could be 1.234 or 1234"),
        ("job;p\nA;1.234\n", "could be 1.234 or 1234"),
        ("job;p\nA;1,5\nB;1.234\n", "row 3, column 'p': '1.234' is ambiguous"),
        ("job,p\nA,1,5\n", "row 2, column 3: there is no header above '5'"),
        ("job,p,r\nA,1,2024-03-01\n", "'r' holds calendar dates, and a plan in dates needs the"),
        ("job,p,r\nA,1,2-Mar\n", "row 2, column 'r': '2-mar' lacks its year"),
        ("Title\n\njob,p\nA,1\n\nA,2\n", "row 6, column 'job': job 'A' is a duplicate of row 4"),
        ("job,p,pred\nA,1,Z\n", "row 2, column 'pred': the predecessor 'Z' is not a job"),
        ("job,p,pred\nA a,1,\nB,1,A a; C c\n", "the predecessor 'C c' is not a job"),
        ("job,p,pred\nA,1,A\n", "its own predecessor"),
        ("job,p,pred\nA,1,B\nB,1,A\n", "cycle"),
        ("job,p,pred\nA,1,\nB,1,\nA B,1,\nC,1,A B\n", "more than one way"),
        ("p,pred\n1,\n2,1\n", "no job column"),
        ("job,p\nA,\n", "row 2, column 'p': the cell is empty"),
        ("job,p\n,3\n", "row 2, column 'job': the cell is empty"),
        ("job,p\nA,-3\n", "negative"),
        ("job,p\nA,1e999\n", "past the limit"),
        *(
            (f"job,p,w\nA,1,{cell}\n", "not a number")
            for cell in ("nan", "inf", "1_0", "2²", "3 h", "#N/A", ".")
        ),
        ("job,p\nA,1\nB,2\nTotal,3\n", "row 4, column 'job': 'Total' looks like a row of totals"),
        ("job,p,Duration,duration\nA,1,2,3\n", "both give the duration"),
        ("job;hours\nA;1\n", "If that is 'hours', give"),
        ('job,p\n"A,1\nB,2\n', "row 2: a cell opens with a double quote"),
        ("job,p\n", "nothing below the header"),
        ("", "empty"),
        ("job,p\nA\0,1\n", "Line 2 holds a NUL"),
        ("job,p\nä,1\n".encode() + b"\xe4b,2\n", "Line 3 is not UTF-8"),
        (b"\xd0\xcf\x11\xe0....", "damaged"),
        ("job,p,duration:M\nA,1,2\n", "do not go together"),
        ("job,p:M,p:N\nA,1,2\nB,,\n", "row 3, column 'p:M': no machine can run job 'B'"),
        ("job,machine,p\nA,M,1\nA,M,2\n", "row 3, column 'machine': job 'A' on machine 'M' is a"),
        ("job,machine,p,w\nA,M,1,3\nA,N,2,4\n", "row 3, column 'w': 4 differs from the 3"),
    ],
)
def test_a_fault_is_named_with_its_place(saved, content, message):
    path = saved(content)
    with pytest.raises(InstanceError) as caught:
        read(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "decimal", "expected"),
    [
        ("job,p\nA,1.234\n", None, 1.234),
        ("job;p\nA;0,125\n", None, 0.125),
        ("job;p;w\nA;1,234;2,5\n", None, 1.234),
        ("job;p;w\nA;1.234;2.5\n", None, 1.234),
        ("job;p;w\nA;1.234;2.000,5\n", None, 1234),
        ("job;p\nA;1,234\n", ",", 1.234),
        ("job;p\nA;1,234\n", ".", 1234),
    ],
)
def test_the_option_or_another_number_settles_the_decimal_mark(saved, content, decimal, expected):
    assert read(saved(content), decimal=decimal).duration["A"] == expected


def test_a_number_that_contradicts_the_option_is_refused(saved):
    with pytest.raises(InstanceError, match="decimal mark ','"):
        read(saved("job;p\nA;1.5\n"), decimal=",")


def test_wide_and_long_agree(saved):
    expected = Instance({"A": {"M1": 3, "m 2": 4}, "B": {"m 2": 0}}, weight={"A": 2})
    assert read(saved("job,w,duration:M1,Processing time : m 2\nA,2,3,4\nB,,,0\n")) == expected
    assert read(saved("job,machine,p,w\nA,M1,3,\nB,M1,,\nB,m 2,0,\nA,m 2,4,2\n")) == expected


def test_machines(saved):
    assert read(saved("job,p\nA,3\n"), machines=3) == Instance({"A": 3}, machines=3)
    wide = saved("job,p:M,p:N\nA,3,4\n")
    assert read(wide, machines=2).machines == ("M", "N")
    assert read(wide, machines=["N", "O", "M"]).duration["A"] == {"N": 4, "M": 3}
    with pytest.raises(InstanceError, match="machines 'M', 'N', but machines is 3"):
        read(wide, machines=3)


@pytest.mark.parametrize(
    "cell",
    ["Cut frame; Drill", "Cut frame Drill", '"Drill,Cut frame"', '"[""Cut frame"", ""Drill""]"'],
)
def test_predecessors_may_have_spaces(saved, cell):
    instance = read(saved(f"job,p,pred\nCut frame,1,\nDrill,1,\nZ,1,{cell}\n"))
    assert instance.precedence == (("Cut frame", "Z"), ("Drill", "Z"))


def test_one_job_may_follow_very_many(saved):
    names = [f"operation-{number:06}" for number in range(9000)]
    rows = "".join(f"{name},1,\n" for name in names)
    assert len(read(saved(f"job,p,pred\n{rows}Z,1,{' '.join(names)}\n")).precedence) == 9000


def test_unused_columns_are_reported_at_the_callers_line(saved):
    path = saved("Name,Job ID,p,Customer,Priority,Notes\nShaft,A,3,9,1,\n")
    with pytest.warns(InputWarning, match=r"columns 'Name', 'Customer', 'Priority'\.") as caught:
        assert read(path) == Instance({"A": 3})
    assert caught[0].filename == __file__


def test_rows_sorted_above_the_header_are_reported(saved):
    with pytest.warns(InputWarning, match="Row 1 looks like data"):
        read(saved("A,1\njob,p\nZ,2\n"))


@pytest.mark.parametrize(
    "columns",
    [
        {"auftrag": "job", "Dauer": "duration", "p": None},
        {"job": "Auftrag", "duration": "Dauer", "p": None},
    ],
)
def test_columns_maps_other_headers(saved, columns):
    assert read(saved("Auftrag;Dauer;p\nA;3;9\n"), columns=columns) == Instance({"A": 3})


def test_columns_can_name_machines_and_must_exist(saved):
    path = saved("job,Old\nA,3\n")
    assert read(path, columns={"Old": "duration:Old"}).duration["A"] == {"Old": 3}
    with pytest.raises(InstanceError, match="names 'Prio'"):
        read(path, columns={"Old": "duration", "Prio": "weight"})


def test_jobs_without_names_are_numbered(saved):
    assert read(saved("p,w,r\n3,1,0\n2,5,1\n")) == Instance([3, 2], [1, 5], [0, 1])


@pytest.mark.parametrize(
    "option",
    [{"decimal": ";"}, {"encoding": "klingon"}, {"columns": ["p"]}, {"columns": {"a": "b"}}],
)
def test_bad_options(saved, option):
    with pytest.raises(OptionError, match=next(iter(option))):
        read(saved(CLEAN), **option)
