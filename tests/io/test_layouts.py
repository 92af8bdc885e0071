"""Routings, matrices, quantities and the other shapes of planners' tables."""

import random

import pandas
import pytest

from pyomo_sched import InputWarning, Instance, InstanceError, from_dataframe, read

pytestmark = pytest.mark.filterwarnings("error")
ROUTES = {"A": [{"Saw": 3}, {"Drill": 2}], "B": [{"Drill": 5}, {"Saw": 1}]}
MATRIX = {"A": {"Press": 4, "Laser": 3}, "B": {"Press": 8}}


def routes(instance):
    """Each order's steps, which must be a chain."""
    chains = {arc for steps in instance.orders.values() for arc in zip(steps, steps[1:])}  # noqa: B905, RUF007
    assert set(instance.precedence) == chains
    return {
        name: [instance.duration[it] for it in steps] for name, steps in instance.orders.items()
    }


@pytest.mark.parametrize(
    "steps", [("9", "10"), ("Op 5", "OP20"), ("10.25", "10.5"), ("a", "b"), ("2 Saw", "11 Drill")]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_routing_in_any_row_order(saved, steps, seed):
    rows = ["A,{0},Saw,3,2,", "A,{1},Drill,2,,9", "B,{0},Drill,5,,4", "B,{1},Saw,1,,4"]
    random.Random(seed).shuffle(rows)
    text = "\n".join(["Order,Step,Work center,Time,Weight,Due", *rows]).format(*steps)
    instance = read(saved(text))
    assert routes(instance) == ROUTES
    a, b = ("A", steps[1]), ("B", steps[1])
    assert instance.due == {a: 9, b: 4}
    assert {job: weight for job, weight in instance.weight.items() if weight} == {a: 2, b: 1}


@pytest.mark.parametrize(
    ("text", "routing"),
    [
        ("job,machine,p\nA,Saw,3\nB,Drill,5\nA,Drill,2\nB,Saw,1\n", "sequence"),
        ("Order,Task,Line,p\nA,cut,Saw,3\nA,bore,Drill,2\nB,bore,Drill,5\nB,cut,Saw,1\n", None),
        ("Part no,Op,machine,p\nA,1,Saw,3\n,2,Drill,2\nB,1,Drill,5\n,2,Saw,1\n", None),
        ("job,order,machine,p\nA,2,Drill,2\nA,1,Saw,3\nB,1,Drill,5\nB,2,Saw,1\n", None),
        ("job,Op1 machine,Op1 time,Op2 machine,Op2 time\nA,Saw,3,Drill,2\nB,Drill,5,Saw,1\n", None),
        ("job,M1,T1,M2,T2,M3,T3\nA,Saw,3,Drill,2,,\nB,Drill,5,-,-,Saw,1\n", "sequence"),
        ("Job,Route,Saw,Drill\nA,Saw > Drill,3,2\nB,drill-saw,1,5\n", "sequence"),
        ("Job,Qty,Saw (min/pc),Drill (min/pc),Sequence\nA,2,1.5,1,1 2\nB,1,1,5,2 1\n", "sequence"),
        ("Job,Operation,Saw,Drill\nA,1,3,\nA,2,-,2\nB,1,,5\nB,2,1,\n", "choice"),
    ],
)
def test_other_ways_to_write_routes(saved, text, routing):
    assert routes(read(saved(text), routing=routing)) == ROUTES


def test_rows_with_their_own_ids_still_make_routes(saved):
    text = "ID,Order,Seq,machine,p\n1,A,1,Saw,3\n2,A,2,Drill,2\n3,B,1,Drill,5\n4,B,2,Saw,1\n"
    with pytest.warns(InputWarning, match="column 'ID'"):
        assert routes(read(saved(text))) == ROUTES


def test_choices_dates_and_predecessors_in_a_routing(saved):
    text = "job,op,machine,p,r,due,after\nA,1,X,3,5,7,\nA,1,Y,4,,,\nA,2,Y,1,,9,\n"
    instance = read(saved(text + "B,1,X,1,,,A\nB,2,Y,1,6,,\n"))
    assert instance.duration["A", "1"] == {"X": 3, "Y": 4}
    assert list(instance.release.values()) == [5, 5, 0, 6]
    assert instance.due == {("A", "1"): 7, ("A", "2"): 9}
    assert (("A", "2"), ("B", "1")) in instance.precedence


def test_predecessors_within_an_order_replace_its_chain(saved):
    instance = read(saved("job,op,machine,p,after\nA,1,X,3,\nA,2,Y,4,\nA,3,Y,1,1 2\n"))
    assert instance.precedence == ((("A", "1"), ("A", "3")), (("A", "2"), ("A", "3")))


@pytest.mark.parametrize(
    "text",
    [
        ",Press,Laser\nA,4,3\nB,8,\n",
        "Part;Press;Laser\nA;4;3,0\nB;8;-\n",
        "Week 12,\n\nJob / Machine,Press (min),Laser (min)\nA,4,3\nB,8,x\n",
        "Processing time,Press,Laser\nA,4,3\nB,8,\n",
        "Job,Processing time (min),\n,Press,Laser\nA,4,3\nB,8,\n",
        "Processing times\nJob,Time on Press,Laser time\nA,4,3\nB,8,\n",
        "Job,Press,Laser\n-,min,min\nA,4,3\nB,8,inf\n",
        "Machine,A,B\nPress,4,8\nLaser,3,\n",
        "job   Press  Laser\nA     4      3\nB     8      -\n",
    ],
)
def test_a_bare_matrix(saved, text):
    with pytest.raises(InstanceError, match=r"routing='choice'.*routing='sequence'"):
        read(saved(text))
    assert read(saved(text), routing="choice") == Instance(MATRIX)
    assert routes(read(saved(text), routing="sequence")) == {
        "A": [{"Press": 4}, {"Laser": 3}],
        "B": [{"Press": 8}],
    }


def test_a_matrix_among_other_columns(saved):
    text = "Job,A,B,C,D,Total,Due date\nJ1,1,0,2,3,6,9\n"
    with pytest.warns(InputWarning, match="column 'Total'"):
        instance = read(saved(text), routing="sequence")
    assert routes(instance) == {"J1": [{"A": 1}, {"C": 2}, {"D": 3}]}
    assert instance.due == {("J1", "3"): 9}


def test_matrices_of_nothing_but_numbers(saved):
    assert read(saved(",1,2\n1,4,3\n2,8,9\n"), routing="choice").duration["2"] == {"1": 8, "2": 9}
    with pytest.warns(InputWarning, match="no header"):
        instance = read(saved("4 3\n8 9\n"), routing="choice")
    assert instance == Instance([[4, 3], [8, 9]], machines=["M1", "M2"])


def test_a_route_must_name_the_machines_with_times(saved):
    with pytest.raises(InstanceError, match="row 2, column 'Route': 'Saw' is not a list"):
        read(saved("Job,Route,Saw,Drill\nA,Saw,3,2\n"), routing="sequence")


def test_a_second_table_beside_the_first(saved):
    with pytest.warns(InputWarning, match="columns 'Job', 'End'"):
        assert read(saved("Job,p,,Job,End\nA,3,,B,2\nB,2,,A,5\n")) == Instance({"A": 3, "B": 2})


def test_labels_around_a_matrix(saved):
    with pytest.warns(InputWarning, match="number 1, no header"):
        instance = read(saved(",,Machines\n,,Press,Laser\nJobs,A,4,3\n,B,8,\n"), routing="choice")
    assert instance == Instance(MATRIX)


def test_a_matrix_in_a_frame():
    assert from_dataframe(pandas.DataFrame(MATRIX).T, routing="choice") == Instance(MATRIX)


@pytest.mark.parametrize(
    "text",
    [
        "job,Qty,Cycle time (min)\nA,40,1.5\nB,10,3\n",
        "job,Quantity (pcs),Run time (min/pc)\nA,40 pcs,1.5\nB,10,3\n",
        "job,Qty,Seconds per unit\nA,40,90\nB,10,180\n",
        "job,Qty,Pieces per hour\nA,40,40\nB,10,20\n",
        "job,Qty,Rate (kg/h),Setup (min)\nA,30,40,15\nB,10,20,\n",
        "job,Qty,Cycle,Duration\nA,40,1.5,\nB,10,7,30\n",
        "job,Setup time,Processing time\nA,15,45\nB,0,30\n",
        "Job,A,B\nDuration,60,30\n",
        "Week 12\n,A,B\nQuantity,40,10\nCycle time,1.5,3\n",
        "job,Duration / h,Demand per week\nA,1,\nB,0.5,\n",
        "job,Duration \uff08h\uff09\nA,1\nB,0.5\n",
        "job duration\nA 60\nB 30\n",
        "Job name  Processing time\nA         60\nB         30\n",
        "Job Code,p\nA,60\nB,30\n",
        ",p\nA,60\nB,30\n",
    ],
)
def test_ways_to_give_names_and_durations(saved, text):
    assert read(saved(text), unit="minutes") == Instance({"A": 60, "B": 30})


def test_machines_that_are_spelled_almost_alike(saved):
    with pytest.warns(InputWarning, match="'Saw 1' and 'SAW1.' were read as two machines"):
        read(saved("job,machine,p\nA,Saw 1,1\nB,SAW1.,1\n"))


def test_a_yes_or_no_is_no_time(saved):
    with pytest.warns(InputWarning, match="'Setup', 'Hard deadline'"):
        assert read(saved("p,Setup,Hard deadline\n1,yes,no\n")) == Instance([1])


def test_a_repeated_product_is_no_name(saved):
    with pytest.warns(InputWarning, match="column 'Product'"):
        assert read(saved("Product,p\nnut,1\nnut,2\n")) == Instance([1, 2])


def test_a_weight_in_kilograms_and_a_wage_are_not_read(saved):
    with pytest.warns(InputWarning, match=r"'Weight \(kg\)', 'Rate \(\$/h\)', 'Qty'"):
        assert read(saved("job,p,Weight (kg),Qty,Rate ($/h)\nA,1,7,3,50\n")) == Instance({"A": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,Hours\nA,1\n", "columns={'Hours': 'duration'}"),
        ("job,Cycle (min)\nA,1\n", "columns={'Cycle (min)': 'duration'}"),
        ("job,Qty,Cycle\nA,,1\n", "row 2, column 'Qty': the cell is empty"),
        ("job,Qty,Cycle\nA,5,2\nB,3,1\nTotal,8,3\n", "row 4, column 'job': 'Total' looks like"),
        ("job,Qty,Rate\nA,5,0\n", "the rate is 0"),
        ("job,op,machine,p\nA,1,X,1\nA,2,X,1\nA,,Y,1\n", "row 4, column 'op': the cell is empty"),
        ("job,op,machine,p\nA,1,X,1\nA,2,X,1\nA,2,X,2\n", "row 4, column 'machine'"),
        ("job,op,machine,p\nA,cut,X,1\nA,dry,Y,1\nA,cut,Z,1\n", "row 4, column 'op': 'cut' comes"),
        ("job,op,machine,p,w\nA,1,X,1,2\nA,2,Y,1,3\n", "row 3, column 'w': 3 differs"),
        ("job,op,machine,p,Rejection cost\nA,1,X,1,2\nA,2,Y,1,3\n", "3 differs"),
        ("job,order,machine,p\ncut,A,X,1\ncut,B,Y,1\n", "may name orders or their steps"),
        ("job,Machine 1,Time 1,Machine 2,Time 2\nA,X,1,Y,2\n", "routing='sequence'"),
        ("Job,A,B\nDuration,60,30\nWeight,1,heavy\n", "column 3, row 'Weight'"),
    ],
)
def test_faults(saved, text, message):
    with pytest.raises(InstanceError) as caught:
        read(saved(text))
    assert message in str(caught.value)
