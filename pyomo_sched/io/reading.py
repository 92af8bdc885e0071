"""From files and DataFrames to instances and schedules."""

import gc
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pyomo_sched.core.errors import InstanceError, OptionError, ScheduleError
from pyomo_sched.core.input_types import Machines
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.io.decoding import decode
from pyomo_sched.io.delimited import read_delimited
from pyomo_sched.io.faults import Fault, reporting
from pyomo_sched.io.frames import read_frame
from pyomo_sched.io.headers import JOBS, PIECES, Headers
from pyomo_sched.io.jobs_table import to_instance
from pyomo_sched.io.json_reading import Document, read_json
from pyomo_sched.io.limits import MOST, check_limit
from pyomo_sched.io.paths import PathLike, as_path
from pyomo_sched.io.pieces_table import to_schedule
from pyomo_sched.io.workbook import read_workbook

if TYPE_CHECKING:
    import pandas

_ZIP = b"PK\x03\x04"
_WRITTEN_START = re.compile(
    rb"(\xef\xbb\xbf)?job[,\t]machine[,\t]start[,\t]end\r?\n"
    rb'|\{\s*("file": ".*", )?"format": "pyomo-sched-schedule"'
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF",
    b"PAR1": "a Parquet file",
}


def read(
    path: PathLike,
    *,
    machines: Machines | None = None,
    columns: Mapping[Any, str | None] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read jobs from a CSV, TSV, xlsx or JSON file.

    The columns are ``job``, ``duration``, ``weight``, ``release`` and ``predecessors``, or their
    usual other names. Unrelated machines have a column ``duration:<machine>`` each, or a
    ``machine`` column and a row for each job and machine.

    Args:
        path: The file.
        machines: A count or names of identical machines, for a file with one duration a job.
        columns: ``{header: field}`` for other headers, or the other way round.
            ``{header: None}`` sets a column aside without a warning.
        sheet: The sheet's name, where several in a workbook hold jobs.
        encoding: That of a text file that has no byte-order mark and is not UTF-8.
        decimal: The decimal mark, ``"."`` or ``","``, where the numbers leave it open.

    Raises:
        InstanceError: If the content is wrong, ambiguous or past a limit. The message has the
            file, row, column and cause.
        OSError: If the file cannot be opened.

    Warns:
        InputWarning: If a column goes unused, or the encoding had to be assumed.
    """
    with reporting(path, InstanceError) as notes, _collector_paused():
        document = _load(path, Headers(JOBS, columns), sheet, encoding, notes)
        machines = document.machines if machines is None else machines
        return to_instance(document.table, machines, decimal, notes, **document.keywords)


def from_dataframe(
    frame: "pandas.DataFrame",
    *,
    machines: Machines | None = None,
    columns: Mapping[Any, str | None] | None = None,
    decimal: str | None = None,
) -> Instance:
    """Take jobs from a DataFrame, with the columns and options of ``read``.

    Without a job column, the index names the jobs. Names keep their types, and a cell of
    predecessors may be a list.

    Example:
        >>> import pandas
        >>> frame = pandas.DataFrame({"Job ID": ["A", "B"], "Processing Time": [3, 1.5]})
        >>> from_dataframe(frame).duration
        {'A': 3, 'B': 1.5}
    """
    with reporting("DataFrame", InstanceError) as notes:
        table = read_frame(frame, Headers(JOBS, columns), notes)
        return to_instance(table, machines, decimal, notes)


def read_schedule(
    path: PathLike,
    instance: Instance,
    *,
    columns: Mapping[Any, str | None] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Schedule:
    """Read a schedule of ``instance`` from a CSV, TSV, xlsx or JSON file.

    The columns are ``job``, ``start``, ``machine`` if there are several, and optionally ``end``.
    The options are those of ``read``. ``Schedule.validate`` tells whether the result is feasible.

    Raises:
        ScheduleError: If the content is unreadable, or names an unknown job or machine.
        OSError: If the file cannot be opened.
    """
    if not isinstance(instance, Instance):
        raise OptionError(f"instance is a {type(instance).__name__}. Give what read() returns.")
    with reporting(path, ScheduleError) as notes, _collector_paused():
        document = _load(path, Headers(PIECES, columns), sheet, encoding, notes)
        return to_schedule(document.table, instance, decimal, fractional=document.fractional)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching a million of them for one doubles the time to read."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _is_as_written(content: bytes) -> bool:
    """Whether this is a schedule in the UTF-8 of ``write``, whatever the user's files are in."""
    if not _WRITTEN_START.match(content):
        return False
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _load(
    path: PathLike, headers: Headers, sheet: str | None, encoding: str | None, notes: list[str]
) -> Document:
    """The content decides the format, since exports often have the wrong extension."""
    file = as_path(path)
    with file.open("rb") as stream:
        check_limit(os.fstat(stream.fileno()).st_size, "bytes")
        # A pipe has no size to check beforehand.
        content = stream.read() if file.is_file() else stream.read(MOST["bytes"] + 1)
    check_limit(len(content), "bytes")
    if content.startswith(_ZIP):
        return Document(read_workbook(content, sheet, headers, notes))
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise Fault(f"It is {kind}, which is not supported. Save it as plain xlsx or CSV.")
    if _is_as_written(content):
        encoding = None
    text, suffix = decode(content, encoding, notes), file.suffix.lower()
    if suffix == ".json" or (suffix not in (".csv", ".tsv") and text.lstrip()[:1] in ("{", "[")):
        return read_json(text, headers, notes)
    return Document(read_delimited(text, headers, notes))
