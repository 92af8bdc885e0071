"""JSON documents, as tables."""

import json
import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_sched.io.faults import Fault, listed, quoted
from pyomo_sched.io.headers import JOB_KEYS, JOBS, JSON_MARK, Headers
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.names import from_json, to_json_text
from pyomo_sched.io.table import Origin, Table, from_columns

VERSION = 1
INSTANCE_FORMAT = "pyomo-sched-instance"
SCHEDULE_FORMAT = "pyomo-sched-schedule"

_SHOP_KEYS = ("objective", "setup", "initial_setup", "breaks")
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?')
_COUNT = re.compile(r"(\d{1,20})(?:\.0+)?")
_FRACTION = re.compile(r"\d{1,20}/[1-9]\d{0,19}")


@dataclass(frozen=True)
class Document:
    """A table, and what a JSON file can say beside it."""

    table: Table
    machines: Any = None
    fractional: bool = False
    #: Further keywords of the instance.
    keywords: dict[str, Any] = field(default_factory=dict)


def read_json(text: str, headers: Headers, notes: list[str]) -> Document:
    for_jobs = headers.layout is JOBS
    kind, key = (INSTANCE_FORMAT, "jobs") if for_jobs else (SCHEDULE_FORMAT, "pieces")
    top = _parse(text)
    if not isinstance(top, dict):
        top = {key: top}
    _check_format(top, kind)
    records = top.get(key)
    if not isinstance(records, list) or not (records or "format" in top):
        raise Fault(
            f'There is no list of {key}. Give {{"{key}": [{{"job": "A", '
            f'"{headers.layout.required}": 3}}, ...]}}.'
        )
    keywords = {}
    if for_jobs and top.get("version") in (2, "2"):
        headers = Headers(JOB_KEYS)
        keywords = {name: top.pop(name) for name in _SHOP_KEYS if name in top}
    # A schedule's other keys only describe the result.
    if for_jobs and (
        unused := [it for it in top if it not in ("format", "version", key, "machines")]
    ):
        notes.append(f"Not used, so without effect on the schedule: {listed(unused)}.")
    machines = _machines(top.get("machines")) if for_jobs else None
    columns = _columns(records, headers, machines) or {
        name: [] for name in headers.layout.spellings if name != "machine" or not for_jobs
    }
    origin = Origin(
        range(1, len(records) + 1), typed=True, literal=True, row_word="entry", column_word="key"
    )
    table = from_columns(list(columns), list(columns.values()), origin, headers, notes)
    return Document(table, machines, top.get("fractional") is True, keywords)


def _parse(text: str) -> Any:
    if not text.strip():
        raise Fault("It is empty. Save or export it again.")
    _check_size(text)
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise Fault(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
            "JSON has double quotes, no comments, and no comma after the last item."
        ) from None
    except ValueError:
        raise Fault("A number in it has thousands of digits. Use a larger unit.") from None


def _check_size(text: str) -> None:
    bare = np.frombuffer(_STRING.sub("", text).encode(), dtype=np.uint8)
    check_limit(int(np.count_nonzero(bare == ord(","))), "cells")
    brackets = bare[np.isin(bare, np.frombuffer(b"[]{}", dtype=np.uint8))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    check_limit(int(steps.cumsum(dtype=np.int32).max(initial=0)), "levels of nesting")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        key = next(key for key, value in pairs if result.pop(key, result) is result)
        raise Fault(
            f"The key {quoted(key)} appears twice in {quoted(dict(pairs))}. Remove one of them."
        )
    return result


def _check_format(top: dict[str, Any], kind: str) -> None:
    if top.get("format", kind) != kind:
        raise Fault(
            f"Its format is {quoted(top['format'])}, but {kind!r} is needed here. "
            "Check which file you gave."
        )
    if top.get("version", VERSION) not in (1, "1", 2, "2"):
        raise Fault(
            f"Its format version is {quoted(top['version'])}, and this pyomo-sched reads "
            "versions 1 and 2. Upgrade pyomo-sched if the file is newer."
        )


def _machines(value: object) -> Any:
    """Names or a count, which some programs export as 2.0 or "2"."""
    if value is None or isinstance(value, list):
        return None if value is None else from_json(value)
    if count := _COUNT.fullmatch(str(value)):
        return int(count[1])
    raise Fault(f"key 'machines': {quoted(value)} is neither a count nor a list. Give one of them.")


def _columns(records: list[Any], headers: Headers, machines: Any) -> dict[str, list[Any]]:
    """The cells under each key. Durations by machine get a column each."""
    check_limit(len(records), "rows")
    columns: dict[str, list[Any]] = {}
    fields: dict[str, str | None] = {}

    def put(key: str, index: int, value: object) -> None:
        if key not in columns:
            check_limit(len(columns) + 1, "columns")
            check_limit((len(columns) + 1) * len(records), "cells")
            columns[key] = [""] * len(records)
        if value is not None:
            columns[key][index] = value

    machine_keys: dict[Any, str] = {}
    for index, record in enumerate(records):
        if not isinstance(record, dict):
            raise Fault(
                f'entry {index + 1}: {quoted(record)} is not an object. Give {{"job": ...}}.'
            )
        for key, value in record.items():
            if key not in fields:
                fields[key] = meaning.field if (meaning := headers.meaning(key)) else None
            if fields[key] == "duration" and isinstance(value, dict | list):
                for machine, time in _by_machine(value, machines, index):
                    if machine not in machine_keys:
                        machine_keys[machine] = f"duration:{JSON_MARK}:{to_json_text(machine)}"
                    put(machine_keys[machine], index, _time(time))
            else:
                put(key, index, _time(value) if fields[key] in ("duration", "release") else value)
    return columns


def _by_machine(durations: Any, machines: Any, index: int) -> Any:
    if isinstance(durations, dict):
        return durations.items()
    names = machines if isinstance(machines, tuple) else range(len(durations))
    count = machines if isinstance(machines, int) else len(names)
    if len(durations) != count:
        raise Fault(
            f"entry {index + 1}: there are {len(durations)} durations for {count} machines. "
            "Give one for each, with null where the machine cannot run the job."
        )
    return zip(names, durations, strict=True)


def _time(value: object) -> Any:
    """A time that no decimal holds exactly is written as a fraction."""
    return Fraction(value) if isinstance(value, str) and _FRACTION.fullmatch(value) else value
