"""Tables that are spread over several files or sheets."""

import pytest

from pyomo_sched import InputWarning, InstanceError, read
from pyomo_sched.core.labels import order_labels

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*Not used.*column", "error:.*Not used.*(file|sheet)"
)
ROUTINGS = "Product,Operation,Machine,Cycle time (min)\nPeg,10,Saw,1\nPeg,20,Sand,2\nLid,10,Saw,3\n"
ORDERS = "Order;Product;Quantity\nA;Peg;10\nB;Lid;2,5\n"
TIMES = {"A": [{"Saw": 10}, {"Sand": 20}], "B": [{"Saw": 7.5}]}


@pytest.fixture
def together(saved):
    """Reads the first of these files with the others."""

    def run(options=(), **files):
        first, *others = (saved(text, f"{name}.csv") for name, text in files.items())
        return read(first, sheets=others, **dict(options))

    return run


def times(shop):
    return {order: [shop.duration[it] for it in steps] for order, steps in shop.orders.items()}


@pytest.mark.parametrize(
    "files",
    [
        {"orders": ORDERS, "routings": ROUTINGS},
        {"b": ROUTINGS, "a": ORDERS},
        {
            "bodies": "body_id,variant_id,qty\nA,1,10\nB,2,2.5\n",
            "v": "variant_id,seq,line,min_per_unit\n1,1,Saw,1\n1,2,Sand,2\n2,1,Saw,3\n",
        },
        # As a database has them, with numbers that happen to be equal.
        {
            "orders": "id,product_id,qty\nA,1,10\nB,2,2.5\n",
            "routings": "id,product_id,seq,machine,cycle\nA,1,1,Saw,1\nB,1,2,Sand,2\nC,2,1,Saw,3\n",
        },
        {
            "steps": "id,order_id,seq,machine,p\n1,A,2,Sand,20\n2,A,1,Saw,10\n3,B,1,Saw,7.5\n",
            "orders": "id,due\nA,5\nB,5\n",
        },
        # Each links only through the one after it.
        {
            "orders": ORDERS,
            "products": "Product,Name,Family,Plan\nPeg,Oak peg,wood,R1\nLid,Tin lid,tin,R2\n",
            "plans": "Plan,Step,Machine,Cycle\nR1,1,Saw,1\nR1,2,Sand,2\nR2,1,Saw,3\n",
        },
        {
            "operations": "Op ID,Job ID,Sequence\nx,A,2\ny,A,1\nz,B,1\n",
            "choices": "Op ID,Machine,Duration\nx,Sand,20\ny,Saw,10\nz,Saw,7.5\n",
        },
        {
            "orders": "Order,Status,Routing ID,Qty\nA,open,R1,10\nB,open,R2,2.5\n",
            "steps": "Status,Routing ID,Step,Group,Cycle\n,R1,1,a,1\nopen,R1,2,b,2\n,R2,1,a,3\n",
            "machines": "Machine,Group,Speed\nSaw,a,1\nSand,b,1\n",
        },
    ],
)
def test_files_are_joined(together, files):
    assert times(together(**files)) == TIMES


def test_columns_may_name_the_headers_of_any_file(together):
    columns = {"Nro": "job", "Kpl": "quantity", "Vaihe": "operation", "Kone": "machine"}
    shop = together(
        {"columns": columns | {"Aika": "cycle"}},
        tilaukset="Nro,Tuote,Kpl\nA,Peg,10\nB,Lid,2.5\n",
        vaiheet="Tuote,Vaihe,Kone,Aika\n" + ROUTINGS.partition("\n")[2],
    )
    assert times(shop) == TIMES


def test_a_file_is_known_by_its_name_as_a_sheet_is(together):
    shop = together(
        w12_jobs="Job,Machine,Duration\nA,Saw,2\n",
        w12_machines="Machine,Count\nSaw,2\n",
        w12_settings="Objective,makespan\n",
        w12_downtime="From,To\n1,3\n",
    )
    assert shop.objective == {"makespan": 1}
    assert shop.breaks == {"Saw 1": ((1, 3),), "Saw 2": ((1, 3),)}


def test_the_machines_of_a_group_are_a_choice(together):
    shop = together(
        jobs="Job,Type of machine,p\nA,saw,2\n",
        m="Machine,Type of machine\nS1,saw\nS2,saw\nD,drill\n",
    )
    assert shop.duration == {"A": {"S1": 2, "S2": 2}}


def test_customers_come_through_orders(together):
    orders = "Order,Product,Quantity,Customer\nA,Peg,1,7\nB,Peg,1,\n"
    shop = together(r=ROUTINGS, customers="Customer,Town\n7,Ely\n", orders=orders)
    assert order_labels(shop)["Town"] == {"A": "Ely", "B": ""}


def test_customers_are_no_orders(workbook):
    customers = [["Customer", "Name", "Weight"], [7, "Ames", 3], [8, "Bell", 1]]
    jobs = read(workbook(Jobs=[["Task", "p", "Customer"], ["A", 2, 7]], Customers=customers))
    assert (jobs.weight, order_labels(jobs)["Name (as given)"]) == ({"A": 1}, {"A": "Ames"})


def test_each_line_of_an_order_is_made(together):
    shop = together(r=ROUTINGS, o="Order,Product,Quantity\nA,Peg,1\nA,Lid,1\nA,Lid,1\nB,Lid,1\n")
    assert list(shop.orders) == ["A Peg", "A Lid (row 3)", "A Lid (row 4)", "B"]


def test_a_fault_names_its_file(together):
    with pytest.raises(InstanceError, match=r"file 'o.csv', row 3, column 'Product': 'Nut' has no"):
        together(r=ROUTINGS, o=ORDERS.replace("Lid", "Nut"))


def test_names_that_do_not_match(together):
    with pytest.raises(InstanceError, match=r"'o' has orders.*\(Nut, Cap\).*\(Peg, Lid\)"):
        together(o=ORDERS.replace("Peg", "Nut").replace("Lid", "Cap"), r=ROUTINGS)
    with pytest.warns(InputWarning, match="'Peg' and 'PEG' were read as two products"):
        together(o=ORDERS, r=ROUTINGS.replace("Peg,20", "PEG,20"))


def test_a_file_that_links_to_nothing_is_named(together):
    with pytest.warns(InputWarning, match=r"file 'staff.csv'. A table is joined by"):
        together(o=ORDERS, r=ROUTINGS, staff="Person,Town\nAl,Ely\n")


def test_a_glossary_holds_no_jobs(workbook):
    glossary = [["No", "Field", "Meaning"], [1, "Job", "its name"], [2, "Duration", "in hours"]]
    assert read(workbook(Help=glossary, Data=[["Job", "Time"], ["A", 2]])).duration == {"A": 2}


def test_a_sheet_that_nobody_asked_to_join_cannot_get_the_workbook_refused(workbook):
    path = workbook(
        Jobs=[("Operation", "Duration"), ("Cut", 1), ("Cut", 2), ("Weld", 3)],
        Products=[("Operation", "Machine"), ("Cut", "Saw"), ("Weld", "Rig")],
    )
    with pytest.warns(InputWarning) as said:
        assert list(read(path).duration.values()) == [1, 2, 3]
    assert any("add no columns to the jobs, since with them" in str(it.message) for it in said)


def test_a_product_may_be_in_another_letter_case_but_not_be_missing(saved):
    routings = saved("Product,Step,Machine,Cycle\nPeg,1,Saw,1\nPeg,2,Mill,2\n", "routings.csv")
    orders = "Order,Product,Quantity\nA,Peg,1\nB,PEG,3\n"
    assert read(saved(orders), sheets=[routings]).duration["B", "2"] == {"Mill": 6}
    with pytest.raises(InstanceError, match="row 4, column 'Product': the cell is empty"):
        read(saved(orders + "Total,,4\n"), sheets=[routings])


def test_a_column_job_in_a_routing_does_not_keep_the_orders_out(workbook):
    routing = [["Product", "Job", "Machine", "Duration"], ["Peg", "cut", "Saw", 1]]
    orders = [["Order", "Product", "Due"], ["A", "Peg", 3], ["B", "Peg", 4]]
    with pytest.warns(InputWarning, match="column 'Job'"):
        assert read(workbook(Routing=routing, Orders=orders)).due == {"A": 3, "B": 4}
