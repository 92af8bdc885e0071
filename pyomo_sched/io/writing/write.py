"""From instances and schedules to files."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyomo_sched.core.errors import InstanceError, OptionError, ScheduleError
from pyomo_sched.core.extras import require
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.result import Result
from pyomo_sched.io.faults import Fault, quoted, reporting
from pyomo_sched.io.formats.delimited import delimited_bytes
from pyomo_sched.io.paths import PathLike, as_path, replace_file
from pyomo_sched.io.writing.instance_records import instance_document, instance_rows
from pyomo_sched.io.writing.instance_sheets import check_reads_back, instance_sheets
from pyomo_sched.io.writing.plan_workbook import plan_sheets
from pyomo_sched.io.writing.schedule_records import (
    as_text_if_date,
    schedule_document,
    schedule_of,
    schedule_rows,
)
from pyomo_sched.io.writing.xlsx import Worksheet, workbook_bytes

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_SUFFIXES = (*_DELIMITERS, ".json", ".xlsx")


def write(data: Instance | Schedule | Result, path: PathLike) -> None:
    """Write a schedule, a result or an instance, in the format of the path's extension.

    The formats are ``.csv``, ``.tsv``, ``.xlsx`` and ``.json``. A plan's
    workbook also has each order's lateness, a summary and a list for each machine. Only JSON
    holds a result without a schedule. ``read`` gives back an equal instance.
    An existing file is replaced in one step, so a failure leaves it whole.

    Raises:
        OptionError: If the extension is not one of those.
        InstanceError: If the format cannot hold the instance exactly.
        ScheduleError: If the format cannot hold the schedule.
        OSError: If the file cannot be written.
    """
    if not isinstance(data, Instance | Schedule | Result):
        raise OptionError(
            f"Cannot write a {type(data).__name__}. "
            "Give an Instance, a Schedule or a Result first, and then the path."
        )
    write_with_sheets(data, path, ())


def write_with_sheets(
    data: Instance | Schedule | Result, path: PathLike, further: Sequence[Worksheet]
) -> None:
    """Like ``write``, with ``further`` sheets after the first of a plan's workbook."""
    file, is_instance = as_path(path), isinstance(data, Instance)
    suffix = checked_suffix(file)
    with reporting(path, InstanceError if is_instance else ScheduleError):
        try:
            content = _content(data, suffix, further)
        except UnicodeEncodeError as error:
            character = error.object[error.start : error.end]
            raise Fault(
                f"A name holds {quoted(character)}, which is not text. Rename it."
            ) from None
    replace_file(file, content)


def checked_suffix(path: Path) -> str:
    """The path's extension, if that format can be written with what is installed."""
    if (suffix := path.suffix.lower()) not in _SUFFIXES:
        raise OptionError(
            f"Cannot write to {str(path)!r}. End the name with one of {', '.join(_SUFFIXES)}."
        )
    if suffix == ".xlsx":
        require("openpyxl", "xlsx", "Writing xlsx")
    return suffix


def _content(
    data: Instance | Schedule | Result, suffix: str, further: Sequence[Worksheet]
) -> bytes:
    if isinstance(data, Instance):
        if suffix == ".json":
            return _json_bytes(instance_document(data))
        if suffix == ".xlsx":
            content = workbook_bytes(instance_sheets(data))
        else:
            content = delimited_bytes(instance_rows(data), _DELIMITERS[suffix])
        check_reads_back(data, content, suffix)
        return content
    if suffix == ".json":
        return _json_bytes(schedule_document(data))
    if suffix == ".xlsx":
        first, *others = plan_sheets(data)
        return workbook_bytes([first, *further, *others])
    rows = (map(as_text_if_date, row) for row in schedule_rows(schedule_of(data)))
    return delimited_bytes(rows, _DELIMITERS[suffix])


def _json_bytes(document: dict[str, Any]) -> bytes:
    """JSON with a line for each job or piece, which reads and compares well."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    *facts, (key, entries) = document.items()
    head = "".join(f"  {encode(name)}: {encode(value)},\n" for name, value in facts)
    body = ",\n".join(f"    {encode(entry)}" for entry in entries)
    return f"{{\n{head}  {encode(key)}: [\n{body}\n  ]\n}}\n".encode()
