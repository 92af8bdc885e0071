"""A small filled workbook that shows what a planner's own may hold."""

from datetime import date, datetime, time

from pyomo_sched.io.writing.xlsx import Worksheet, workbook_bytes

_DUE = [date(2026, 3, 3), datetime(2026, 3, 2, 15, 0), date(2026, 3, 5), date(2026, 3, 3)]
_HELP = (
    "Type over the rows, and run: pyomo-sched solve THIS.xlsx -o plan.xlsx",
    "Delete any sheet or column that you do not need. One sheet with Job and Duration will do.",
    "",
    "Orders: a larger weight is more urgent. A due date without a time lasts all day.",
    "An order with a rejection cost may be left out, at that cost.",
    "Routings: operations run in the order of their numbers.",
    "Rows with the same number are a choice of machines.",
    "An operation takes Setup, plus Quantity times Cycle time.",
    "In place of Cycle time, give Rate (pcs/h), or Duration for the whole order.",
    "Routings may go by Order in place of Product, and hold the orders' columns too.",
    "Max wait is the longest time between the operation before and this one.",
    "Settings: the command's options win over these.",
    "",
    "Shifts: a machine without a row has the working hours under Settings.",
    "Work pauses outside its machine's hours, and on holidays.",
    "Downtime: no operation overlaps it. Write 'open' under To if its end is not known.",
    "Changeovers: from the row's family to the column's.",
    "Without a machine in the sheet's name, they hold for all machines.",
    "Tools: an operation holds its tool to its end. There is one of each that has no row.",
    "Crews: how many operators there are. Leave out Day, From and To if that never changes.",
    "Materials: what is there at the start, and what arrives later.",
    "",
    "To plan again, move Start under Settings, and give steps a row under Progress.",
    "Status is done, running or pinned. Running takes Remaining, and pinned needs Start.",
    "Then run: pyomo-sched solve THIS.xlsx --from plan.xlsx -o new-plan.xlsx",
)
_SHEETS: dict[str, list[list[object]]] = {
    "Orders": [
        [
            "Order",
            "Product",
            "Quantity",
            "Colour",
            "Weight",
            "Release",
            "Due date",
            "Rejection cost",
        ],
        ["A-101", "Shelf", 40, "white", 1, "", _DUE[0]],
        ["A-102", "Bracket", 120, "red", 3, "", _DUE[1]],
        ["A-103", "Shelf", 60, "red", 1, datetime(2026, 3, 3, 10, 0), _DUE[2], 500],
        ["A-104", "Bracket", 200, "white", 2, "", _DUE[3]],
    ],
    "Routings": [
        [
            *("Product", "Operation", "Machine", "Setup (min)", "Cycle time (min)"),
            *("Tool", "Operators", "Material", "Amount per piece", "Max wait (h)"),
        ],
        ["Shelf", 10, "Saw", 15, 4, "", 1],
        ["Shelf", 20, "Booth", 0, 3, "Rack", 1, "Powder", 0.25],
        ["Bracket", 10, "Saw", 10, 1.5, "Clamp", 1],
        ["Bracket", 10, "Laser", 30, 1, "Clamp", 1],
        ["Bracket", 20, "Booth", 0, 1, "Rack", 1, "Powder", 0.05, 24],
    ],
    "Settings": [
        ["Setting", "Value"],
        ["Start", datetime(2026, 3, 2, 8, 0)],
        ["Working hours", "Mon-Fri 08:00-16:00"],
        ["Objective", "weighted_tardiness + 0.01*weighted_completion"],
    ],
    "Progress": [["Order", "Operation", "Status", "Machine", "Remaining (min)", "Start"]],
    "Shifts": [["Machine", "Day", "From", "To"], ["Laser", "Mon-Fri", time(8), time(20)]],
    "Holidays": [
        ["Machine", "From", "To"],
        ["all", date(2026, 4, 3), date(2026, 4, 6)],
        ["Saw", date(2026, 3, 6)],
    ],
    "Downtime": [
        ["Machine", "From", "To", "Reason"],
        ["Laser", datetime(2026, 3, 2, 13, 0), datetime(2026, 3, 2, 16, 0), "service"],
    ],
    "Changeovers Booth": [["from \\ to (min)", "white", "red"], ["white", 0, 10], ["red", 45, 0]],
    "Tools": [["Tool", "Count"], ["Clamp", 2]],
    "Crews": [
        ["Crew", "Day", "From", "To", "Count"],
        ["Operators", "Mon-Fri", time(8), time(16), 2],
        ["Operators", "Mon-Fri", time(16), time(20), 1],
    ],
    "Materials": [
        ["Material", "Arrives", "Amount"],
        ["Powder", "", 30],
        ["Powder", datetime(2026, 3, 4, 10, 0), 50],
    ],
    "Help": [[line] for line in _HELP],
}


def template_bytes() -> bytes:
    return workbook_bytes([Worksheet(*sheet) for sheet in _SHEETS.items()])
