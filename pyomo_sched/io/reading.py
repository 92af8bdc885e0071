"""From files and DataFrames to instances and schedules."""

import gc
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyomo_sched.core.errors import InstanceError, OptionError, SchedError, ScheduleError
from pyomo_sched.core.input_types import Machines
from pyomo_sched.core.instance import Instance, with_remarks
from pyomo_sched.core.labels import label_headers
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.io.building.instance import to_instance
from pyomo_sched.io.building.last_plan import LastPlan, to_last_plan
from pyomo_sched.io.building.parsed_file import ParsedFile
from pyomo_sched.io.building.schedule import to_schedule
from pyomo_sched.io.faults import (
    Fault,
    attempt,
    concerning,
    quoted,
    remarks_and_ignored,
    reporting,
    warn,
)
from pyomo_sched.io.formats.book import Book
from pyomo_sched.io.formats.decoding import decode
from pyomo_sched.io.formats.delimited import read_delimited
from pyomo_sched.io.formats.frames import read_frame
from pyomo_sched.io.formats.json_documents import read_json_jobs, read_json_pieces
from pyomo_sched.io.formats.other_workbooks import OdsWorkbook, XlsWorkbook
from pyomo_sched.io.formats.published_projects import project_format, read_published_project
from pyomo_sched.io.formats.published_shops import is_published_shop, read_published_shop
from pyomo_sched.io.formats.workbook import Workbook, unpacked_names
from pyomo_sched.io.formats.xlsx import XlsxWorkbook
from pyomo_sched.io.layouts.choice import jobs_table
from pyomo_sched.io.limits import MOST, check_limit
from pyomo_sched.io.options import ReadOptions
from pyomo_sched.io.paths import PathLike, as_path, as_paths
from pyomo_sched.io.questions import OpenQuestion
from pyomo_sched.io.sheets.choice import pieces_sheet, read_book
from pyomo_sched.io.tables.fields import JOBS, PIECES
from pyomo_sched.io.tables.grid import CellGrid, from_grid
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Table

if TYPE_CHECKING:
    import pandas

Holidays = Iterable[date | str] | str

_ZIP = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
_WRITTEN_START = re.compile(
    rb"(\xef\xbb\xbf)?job([,\t]operation)?[,\t]machine[,\t]start[,\t]end"
    rb"[,\t\r\n]"
    rb'|\{\s*("file": ".*", )?"format": "pyomo-sched-schedule"'
)
_OTHER_FORMATS = {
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
    objective: str | Mapping[str, float] | None = None,
    routing: str | None = None,
    unit: str | None = None,
    start: date | str | None = None,
    hours: str | None = None,
    holidays: Holidays | None = None,
    date_order: str | None = None,
    sheets: Iterable[PathLike] | None = None,
) -> Instance:
    """Read jobs from a CSV, TSV, xlsx, xls, ODS or JSON file, or from a benchmark's own format.

    The columns are ``job``, ``duration``, ``weight``, ``release``, ``due`` and more, or their usual
    other names. Unrelated machines have a column ``duration:<machine>`` each, or a ``machine``
    column and a row for each job and machine. An ``operation`` column makes those rows a route.
    The result's ``remarks`` say what was inferred.

    Args:
        path: The file.
        machines: A count or names of identical machines, for a file with one duration a job.
        columns: ``{header: field}`` for other headers, or the other way round.
            ``{header: None}`` sets a column aside without a warning, and a field such as
            ``"due:days"`` gives the column its unit.
        sheet: The sheet's name, where several in a workbook hold jobs, or the name or number of
            an instance, where a benchmark's file has several.
        encoding: That of a text file that has no byte-order mark and is not UTF-8.
        decimal: The decimal mark, ``"."`` or ``","``, where the numbers leave it open.
        objective: As for ``Instance``, in place of the file's own.
        routing: Whether a job's machines are a ``"choice"`` or a ``"sequence"``.
        unit: That of numbers under a header without one, and of the instance.
        start: When the plan starts. The default is the first release date, if those are dates.
        hours: The working hours, as for ``Calendar``.
        holidays: Closed dates, or ranges such as ``"2026-12-24..2026-12-26"``.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, where the dates leave it open.
        sheets: Further files, which are read as if they were sheets of this one.

    Raises:
        InstanceError: If the content is wrong, ambiguous or past a limit. The message has the
            file, row, column and cause.
        OSError: If the file cannot be opened.

    Warns:
        InputWarning: If a column or a sheet goes unused, or something had to be assumed.
    """
    options = ReadOptions(
        machines, decimal, objective, routing, unit, start, hours, holidays, date_order
    )
    files = None if sheets is None else as_paths(sheets, "sheets")
    options = replace(options, columns=columns, sheet=sheet, sheets=files, encoding=encoding)
    with reporting(path, InstanceError):
        return read_instance(path, options)


def from_dataframe(
    frame: "pandas.DataFrame",
    *,
    machines: Machines | None = None,
    columns: Mapping[Any, str | None] | None = None,
    decimal: str | None = None,
    objective: str | Mapping[str, float] | None = None,
    routing: str | None = None,
    unit: str | None = None,
    start: date | str | None = None,
    hours: str | None = None,
    holidays: Holidays | None = None,
    date_order: str | None = None,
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
    options = ReadOptions(
        machines, decimal, objective, routing, unit, start, hours, holidays, date_order
    )

    def parse(options: ReadOptions) -> ParsedFile:
        return ParsedFile(read_frame(frame, Headers(JOBS, options.columns), options.routing))

    with reporting("DataFrame", InstanceError):
        return _built_or_asked(parse, replace(options, columns=columns))


def read_schedule(
    path: PathLike,
    instance: Instance,
    *,
    columns: Mapping[Any, str | None] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Schedule:
    """Read a schedule of ``instance`` from a file of any format that ``read`` takes.

    The columns are ``job``, ``start``, ``machine`` if there are several, ``operation`` for routes,
    and optionally ``end`` and ``mode``. The machine is empty for a job that needs none. The times
    may be dates if the instance has a calendar. The options are those of ``read``.
    ``Schedule.validate`` tells whether the result is feasible.

    Raises:
        ScheduleError: If the content is unreadable, or names an unknown job or machine.
        OSError: If the file cannot be opened.
    """
    if not isinstance(instance, Instance):
        raise OptionError(f"instance is a {type(instance).__name__}. Give what read() returns.")
    options, headers = ReadOptions(decimal=decimal, date_order=date_order), Headers(PIECES, columns)
    with reporting(path, ScheduleError), _collector_paused():
        table, fractional = _pieces(path, headers, sheet, encoding)
        shown = set(label_headers(instance))
        table.unused[:] = [it for it in table.unused if it.header not in shown]
        return to_schedule(table, instance, options, fractional=fractional)


def read_last_plan(path: PathLike, instance: Instance, options: ReadOptions) -> LastPlan:
    """A plan that may be of other jobs too, and may start earlier."""
    with reporting(path, ScheduleError), _collector_paused():
        table, _ = _pieces(path, Headers(PIECES), None, options.encoding)
        return to_last_plan(table, instance, options)


def _pieces(
    path: PathLike, headers: Headers, sheet: str | None, encoding: str | None
) -> tuple[Table, bool]:
    """The table of a schedule, and whether that is fractional."""
    file = as_path(path)
    content = _load(_bytes_of(file), encoding, every_digit=True)
    if not isinstance(content, str):
        return from_grid(pieces_sheet(Book([(file, content)]), sheet, headers), headers), False
    if _is_json(file, content):
        return read_json_pieces(content, headers)
    return from_grid(read_delimited(content, headers), headers), False


def read_instance(path: PathLike, options: ReadOptions) -> Instance:
    """Like ``read``, for a caller that does its own ``reporting``."""
    # A pipe can be read only once, and a question's offers are tried on the same bytes.
    contents = [(file, _bytes_of(file)) for file in map(as_path, [path, *(options.sheets or ())])]
    with _collector_paused():
        try:
            with attempt():
                return _built_or_asked(partial(_parse, contents), options)
        except SchedError as fault:
            if options.sheets or not contents[0][1].startswith((_XLS, _ZIP)):
                raise
            # Nobody asked for a sheet of the same workbook to be looked up, so it may not be meant.
            with suppress(SchedError), attempt():
                warn(f"Its other sheets add no columns to the jobs, since with them: {fault}")
                return _built_or_asked(partial(_parse, contents, lookups=False), options)
            raise


def _built_or_asked(parse: Callable[[ReadOptions], ParsedFile], options: ReadOptions) -> Instance:
    try:
        return with_remarks(_built(parse, options), *remarks_and_ignored())
    except OpenQuestion as question:
        raise question.with_offers(lambda more: _built(parse, options.adding(more))) from None


def _built(parse: Callable[[ReadOptions], ParsedFile], options: ReadOptions) -> Instance:
    parsed = parse(options)
    try:
        return to_instance(parsed, options.over(parsed.settings))
    except OptionError as error:
        own = {name for name, value in parsed.settings.items() if value is not None}
        if own - {"routing", "machines"} or parsed.hours:
            # The bad value may well be this file's, and must not stop the other files.
            raise Fault(str(error)) from None
        raise


def _parse(
    contents: Sequence[tuple[Path, bytes]], options: ReadOptions, lookups: bool = True
) -> ParsedFile:
    headers = Headers(JOBS, options.columns)
    (file, raw), *further = contents
    content = _load(raw, options.encoding, every_digit=False)
    if further or not isinstance(content, str):
        files = [(file, _as_sheets(file, content, headers))]
        for other, raw in further:
            with concerning(f"file {quoted(other.name)}"):
                content = _load(raw, options.encoding, every_digit=False)
                files.append((other, _as_sheets(other, content, headers)))
        return read_book(Book(files), options.sheet, headers, options.routing, lookups)
    if _is_json(file, content):
        return read_json_jobs(content, headers)
    suffix = file.suffix.lower()
    if form := project_format(content, suffix):
        return read_published_project(content, form)
    if not options.columns and is_published_shop(content, suffix, headers):
        return read_published_shop(content, suffix, options)
    table, routing = jobs_table(read_delimited(content, headers), headers, options.routing)
    return ParsedFile(table, {"routing": routing})


def _as_sheets(file: Path, content: Workbook | str, headers: Headers) -> Workbook | CellGrid:
    if not isinstance(content, str):
        return content
    if _is_json(file, content):
        raise Fault("It is JSON, which cannot be joined to other files. Give CSV or xlsx files.")
    return read_delimited(content, headers)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, whose search of a million rows doubles the time to read."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _is_as_written(content: bytes) -> bool:
    """Whether ``write`` made this schedule. It is then UTF-8, whatever the option encoding says."""
    if not _WRITTEN_START.match(content):
        return False
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_json(file: Path, text: str) -> bool:
    suffix = file.suffix.lower()
    return suffix == ".json" or (suffix not in (".csv", ".tsv") and text.lstrip()[:1] in ("{", "["))


def _bytes_of(file: Path) -> bytes:
    with file.open("rb") as stream:
        check_limit(os.fstat(stream.fileno()).st_size, "bytes")
        # A pipe has no size to check beforehand.
        content = stream.read() if file.is_file() else stream.read(MOST["bytes"] + 1)
    check_limit(len(content), "bytes")
    return content


def _load(content: bytes, encoding: str | None, *, every_digit: bool) -> Workbook | str:
    """The workbook, or the text. The content tells which, as exports often have a wrong suffix."""
    if content.startswith(_XLS):
        return XlsWorkbook(content, every_digit=every_digit)
    if content.startswith(_ZIP):
        reader = OdsWorkbook if "content.xml" in unpacked_names(content) else XlsxWorkbook
        return reader(content, every_digit=every_digit)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise Fault(f"It is {kind}, which is not supported. Save it as plain xlsx or CSV.")
    return decode(content, None if _is_as_written(content) else encoding)
