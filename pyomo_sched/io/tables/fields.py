"""The fields of each kind of table, and the headers that people give them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class FieldSet:
    """The fields of one kind of table, and the headers by which they are known."""

    #: For each field, groups of headers. An earlier group wins, so "Job ID" beats "Name".
    spellings: Mapping[str, Sequence[str]]
    #: Any one of these fields marks a row as the header.
    required: tuple[str, ...]
    #: Headers such as "Time", which give the first required field if no header gives any.
    vague: frozenset[str] = field(default_factory=frozenset)
    #: Words that are vague headers only with a unit, as in "Run hrs".
    before_unit: frozenset[str] = field(default_factory=frozenset)


#: The fields that say how long a job runs, the preferred one first.
WORK = ("duration", "cycle", "rate")
#: The field of any number of columns that are only shown in the plan. No header gives it.
LABEL = "label"
#: The fields for a plant's rules and the progress of its work.
PLANT_FIELDS = ("tool", "demand", "max_delay", "status", "remaining", "fixed", "fixed_machine")
_JOB = (
    "job jobid jobno jobnr jobnumber jobs",
    "id",
    "taskid orderid orderno ordernumber activityid",
    "jobname task taskname activity workorder",
    "name order j",
)
_MACHINE = (
    "machine machineid machineno",
    "machinename resource workcenter workcentre",
    "primarymachine preferredmachine",
)
_START = ("start starttime startdate", "begin from s starts since")
_END = (
    "end endtime enddate completion completiontime finish finishtime finishdate",
    "stop to c ends until",
)
_SOME_TIME = (
    "time times timerequired requiredtime estimatedtime esttime timeneeded hoursrequired "
    "hoursneeded standardtime stdtime machinetime machiningtime jobtime tasktime bearbeitungszeit "
    "bearbeitungsdauer duración tiempodeproceso tiempodeprocesamiento durée durata duração"
)
_SOME_WORK = "run est estimated std standard planned required work process machine job task"

JOBS = FieldSet(
    {
        "job": _JOB,
        "machine": _MACHINE,
        "duration": (
            "duration durations processingtime processtime proctime",
            "runtime processing p pj pij",
            "processingtimes operationtime optime productiontime bursttime worktime "
            "jobduration taskduration operationduration estimatedduration plannedduration",
        ),
        "weight": ("weight weights priorityweight jobweight", "w wj"),
        "release": (
            "release releases releasedate releasetime",
            "readytime earlieststart arrival arrivaltime availablefrom r rj",
            "readydate arrivaldate availabledate earlieststartdate earlieststarttime notbefore "
            "releasedates releasetimes releasedatetime",
        ),
        "predecessors": (
            "predecessors predecessor immediatepredecessors",
            "pred preds precedence dependson dependencies after",
        ),
        "due": (
            "due duedate duetime duedates dueby duein duedatetime orderduedate jobduedate",
            "deadline deadlines deadlinedate deadlinetime deliverydate deliverytime promiseddate "
            "promisedate requireddate requiredby needby needbydate needdate shipdate dj",
            "shipby deliverby finishby completeby targetdate requesteddate requesteddeliverydate "
            "basicfinishdate liefertermin lieferdatum fälligkeit fechadeentrega fechaentrega "
            "datedelivraison échéance datadiconsegna datadeentrega",
            "d dd",
        ),
        "deadline": ("harddeadline latestend latestfinish latestenddate latestendtime",),
        "earliness_weight": ("earlinessweight earlinesscost earlinesspenalty",),
        "rejection_cost": ("rejectioncost rejectionpenalty",),
        "family": ("family productfamily jobfamily setupfamily setupgroup setupclass",),
        # Only the option columns gives this: a "Delay" is as often a lateness.
        "delay": (),
        # Only that option gives this too: a priority of which 1 is the most urgent.
        "rank": (),
        "setup": (
            "setuptime setuptimes setupduration",
            "setup changeovertime preparationtime rüstzeit",
        ),
        "quantity": (
            "quantity qty orderquantity orderqty quantityordered",
            "pieces pcs units batchsize lotsize demand plannedquantity plannedqty",
            "menge stückzahl cantidad quantité quantità quantidade",
        ),
        "cycle": ("cycletime cycle unittime piecetime", "ct takt takttime stückzeit taktzeit"),
        "rate": ("rate productionrate runrate outputrate", "speed throughput uph"),
        # What heads this column depends on the rows: see ``is_operation``.
        "operation": (),
        # The usual headers of these are in ``building``, since they may well mean other things.
        **dict.fromkeys(PLANT_FIELDS, ()),
        LABEL: (),
    },
    required=WORK,
    vague=frozenset(_SOME_TIME.split()),
    before_unit=frozenset(_SOME_WORK.split()),
)
#: The keys of a job in JSON version 2, where "deadline" is the hard one, as in ``Instance``.
JOB_KEYS = FieldSet(
    {**JOBS.spellings, "due": JOBS.spellings["due"][:1], "deadline": ("deadline harddeadline",)},
    JOBS.required,
)
#: A sheet of orders beside one of routes.
ORDERS = FieldSet(
    JOBS.spellings, ("due", "deadline", "release", "weight", "rank", "quantity", "setup", "family")
)
PIECES = FieldSet(
    {
        "job": _JOB,
        "operation": ("operation op step",),
        "machine": _MACHINE,
        "start": _START,
        "end": _END,
        "mode": ("mode modeno modenumber",),
        "status": ("status",),
    },
    required=("start",),
)
DOWNTIME = FieldSet(
    {
        "machine": (*_MACHINE, "machines line station workstation equipment asset"),
        "start": (*_START, "downfrom downtimestart breakstart"),
        "end": (*_END, "downto downuntil downtimeend breakend"),
        "day": ("date day",),
        "duration": ("duration length downtime",),
    },
    required=("start", "day"),
)
SHIFTS = FieldSet(
    {
        "day": ("day days weekday weekdays dayofweek workingdays",),
        "start": (*_START, "shiftstart open opens"),
        "end": (*_END, "shiftend close closes"),
        "shift": ("shift shiftname shiftno name",),
    },
    required=("start",),
)
MACHINE_COUNTS = FieldSet(
    {
        "machine": (*_MACHINE, "machinetype machinegroup", "station workstation", "name", "type"),
        "count": ("count machinecount numberofmachines noofmachines", "quantity qty"),
    },
    required=("count",),
)
CHANGEOVERS = FieldSet(
    {
        "machine": (*_MACHINE, "line station workstation"),
        "from": ("from fromfamily fromproduct fromjob fromcolour fromcolor before previous",),
        "to": ("to tofamily toproduct tojob tocolour tocolor after next",),
        "duration": ("duration time setup setuptime changeover changeovertime",),
    },
    required=("from",),
)

#: The fields whose cells are times.
TIMES = (
    "duration",
    "release",
    "due",
    "deadline",
    "delay",
    "setup",
    "cycle",
    "start",
    "end",
    "max_delay",
    "remaining",
    "fixed",
)
#: The fields that may have a column for each machine, as in ``duration:Laser``, or for each name.
BY_MACHINE = (*WORK, "setup", "demand")
#: The weights that words stand for.
URGENCY = {"low": 1, "medium": 2, "normal": 2, "high": 3, "urgent": 4, "rush": 4, "critical": 4}

_NUMBER = r"(?:id|no|nr|num|number|nummer|name|code|ref|index|idx|desc|description)?"
_OPERATION = re.compile(
    r"(?:routing|route|process|production|job|work)?"
    r"(?:op(?:er|n|s)?|op.rations?|operaci.n|operazione|steps?|stage|phase|seq|sequence|process|task"
    r"|subtask|activity|order|routing|pos|position|arbeitsgang|ag|avo|vorgangs?|(?:arbeits)?schritt"
    rf"|.tape|etapa|fase|paso|工序|工程)(?:seq|sequence|order)?{_NUMBER}"
)
_ORDER = re.compile(
    rf"(?:jobs?|(?:work|production|prod|sales|customer|shop|manufacturing)?orders?|[wmps]o"
    rf"|(?:fertigungs)?auftrags?|pedido|commande|commessa){_NUMBER}"
)
_PRODUCT = re.compile(
    rf"(?:part|product|item|article|artikel|material|sku|batch|lot|project|model){_NUMBER}"
)
_PART = re.compile(rf"(?:part|product|item|article|artikel|sku){_NUMBER}")
_PLACE = re.compile(
    r"(?:(?:production)?line|(?:work)?(?:station|cell)|workc(?:tr|enter|entre)|equipment|wc|mc"
    rf"|machines?|resource|maschine|arbeitsplatz|m.quina|macchina){_NUMBER}"
)
_IDENTIFIER = re.compile(
    r"([a-z](Id|No|Nr)|(?i:[a-z]{4}id)|[a-z]ID|[\s_-](?i:id|no|nr|number|code))\.?$"
)
_NUMBERED_STEP = re.compile(r"(o|op|operation|step|stage)\d+(min|h|hours|minutes)?")
_ROUTE = re.compile(r"(machine|process|operation)?(route|routing|sequence|path)|machineorder")


def key(header: object) -> str:
    """A header without case, spacing or punctuation."""
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return "".join(filter(str.isalnum, text)) or text.strip()


# These headers say too little alone, so they count only where a table needs such a column.


def is_operation(header: object) -> bool:
    return bool(_OPERATION.fullmatch(key(header)))


def is_order(header: object) -> bool:
    return bool(_ORDER.fullmatch(key(header)))


def is_product(header: object) -> bool:
    return bool(_PRODUCT.fullmatch(key(header)))


def is_identifier(header: object) -> bool:
    """Whether it ends in a word such as ID, as "SampleID" and "Ticket no" do but "Fluid" not."""
    return bool(_IDENTIFIER.search(str(header)))


def may_hold_names(header: object) -> bool:
    return is_operation(header) or is_order(header) or is_product(header)


def is_part(header: object) -> bool:
    return bool(_PART.fullmatch(key(header)))


def is_machine(header: object) -> bool:
    return bool(_PLACE.fullmatch(key(header)))


def is_route(header: object) -> bool:
    return bool(_ROUTE.fullmatch(key(header)))


def is_numbered_step(header: object) -> bool:
    return bool(_NUMBERED_STEP.fullmatch(key(header)))


def start_and_end(row: Sequence[object]) -> list[object]:
    """The headers Start and End of an earlier plan, if the row has both.

    One alone does not count, since "Finish" may well be a machine.
    """
    starts, ends = ([it for it in row if key(it) in group[0].split()] for group in (_START, _END))
    return [starts[0], ends[0]] if starts and ends else []
