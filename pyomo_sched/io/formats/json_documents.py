"""JSON documents, as tables."""

import json
import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyomo_sched.core.rules import RULES
from pyomo_sched.core.schedule import Piece
from pyomo_sched.core.tables.resources import KINDS
from pyomo_sched.io.building.parsed_file import KnownJobs, ParsedFile
from pyomo_sched.io.cells.names import from_json, to_json_text
from pyomo_sched.io.faults import Fault, listed, not_used, quoted, warn
from pyomo_sched.io.formats.json_plants import (
    PLANT_JOB_KEYS,
    PLANT_TOP_KEYS,
    machines_of_modes,
    plant_keys_in,
    plant_rules,
    take_plant_keys,
)
from pyomo_sched.io.formats.json_rules import RULE_KEYS, json_rules, with_fraction
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.tables.fields import JOB_KEYS, PIECES, TIMES
from pyomo_sched.io.tables.headers import JSON_MARK, Headers
from pyomo_sched.io.tables.table import Source, Table, from_columns

INSTANCE_FORMAT = "pyomo-sched-instance"
SCHEDULE_FORMAT = "pyomo-sched-schedule"

_SETTINGS = ("objective", "unit", "calendar")
_TOP_KEYS = ("format", "version", "jobs", "machines", *RULE_KEYS, *_SETTINGS)
_VERSIONS = (1, 2, 3)
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?')
_COUNT = re.compile(r"(\d{1,20})(?:\.0+)?")


def read_json_jobs(text: str, headers: Headers) -> ParsedFile:
    return read_document(_top(text, INSTANCE_FORMAT, "jobs", "duration"), headers)


def read_document(top: dict[str, Any], headers: Headers) -> ParsedFile:
    records = [it for it in top["jobs"] if isinstance(it, dict)]
    version = _version(top, records)
    if version >= 2:
        # Only from version 2 on is a deadline more than a planner's word for a due date.
        headers = Headers(JOB_KEYS, headers.columns)
    for key in (key for key, field in headers.columns.items() if field is None):
        for record in records if key in PLANT_JOB_KEYS else ():
            record.pop(key, None)
    if version >= 2:
        _refuse_unread_rules({*top, *(key for record in records for key in record)})
    if version >= 3:
        _refuse_stray_keys(top, records, headers)
    elif unused := [name for name in top if name not in _TOP_KEYS]:
        warn(not_used("key", unused))
    delays = [record.pop("delay", None) if version >= 2 else None for record in records]
    rules = partial(json_rules, top, delays)
    if version >= 3 and len(records) == len(top["jobs"]):
        rules = partial(_with_plant_rules, top, delays, take_plant_keys(records, headers))
    settings = {"machines": _machines(top.get("machines")), **_settings(top)}
    table = _table(top["jobs"], headers, settings["machines"])
    return ParsedFile(table, settings, rules, strict=version >= 2, refuses_unused=version >= 3)


def _version(top: dict[str, Any], records: list[dict[str, Any]]) -> int:
    """The version that the document states, or else the lowest that has its keys."""
    if plant_keys := plant_keys_in(top, records):
        if (stated := int(top.get("version", 3))) < 3:
            raise Fault(
                f"Its format version is {stated}, which has no key {listed(plant_keys)}. "
                'Give "version": 3.'
            )
        return 3
    has_rules = any(key in top for key in (*RULE_KEYS, "objective"))
    return max(int(top.get("version", 1)), 2 if has_rules else 1)


def _refuse_unread_rules(keys: set[str]) -> None:
    """A keyword of ``Instance`` that this reader does not know is a rule, and not just a remark."""
    keywords = {keyword for rule in RULES for keyword in rule.keywords}
    readable = {*JOB_KEYS.spellings, *_TOP_KEYS, *PLANT_JOB_KEYS, *PLANT_TOP_KEYS, "precedence"}
    if unread := sorted(keys & keywords - readable):
        raise Fault(f"A file cannot give {listed(unread)}. Give that to Instance directly.")


def _refuse_stray_keys(
    top: dict[str, Any], records: list[dict[str, Any]], headers: Headers
) -> None:
    """A job's unknown keys are refused later, when the table has found no use for them."""
    at_top = (*_TOP_KEYS, *PLANT_TOP_KEYS)
    for key in (key for key in top if key not in at_top):
        if key in (*PLANT_JOB_KEYS, *JOB_KEYS.spellings):
            raise Fault(f"The key {key!r} is at the top. Give it on each job.")
        raise Fault(f"The key {quoted(key)} is unknown. Those at the top are {', '.join(at_top)}.")
    only_at_top = set(at_top) - {*PLANT_JOB_KEYS, *JOB_KEYS.spellings, *headers.columns, "jobs"}
    for number, record in enumerate(records, 1):
        for key in only_at_top.intersection(record):
            mend = "Give it at the top."
            if key in KINDS:
                mend += " What a job needs of them is its 'demand'."
            raise Fault(f"entry {number}: the key {key!r} is on a job. {mend}")


def _with_plant_rules(
    top: dict[str, Any], delays: list[Any], taken: dict[str, list[Any]], known: KnownJobs
) -> dict[str, Any]:
    known = replace(known, machines=[*known.machines, *machines_of_modes(taken["modes"])])
    return json_rules(top, delays, known) | plant_rules(top, taken, known)


def read_json_pieces(text: str, headers: Headers) -> tuple[Table, bool]:
    """The table, and whether the schedule is fractional. Other keys only describe the result."""
    top = _top(text, SCHEDULE_FORMAT, "pieces", "start")
    if top.get("status") in ("infeasible", "unknown") and not top["pieces"]:
        raise Fault(f"It holds no schedule, since its status is {top['status']!r}.")
    table = _table(top["pieces"], headers, None)
    if int(top.get("version", 1)) >= 3:
        for key in (key for key in (*Piece._fields, "mode", "modes") if key in top):
            raise Fault(f"The key {key!r} is at the top. Give each piece its {key.rstrip('s')!r}.")
        table.refuse_unused()
    return table, top.get("fractional") is True


def _top(text: str, kind: str, key: str, needed: str) -> dict[str, Any]:
    top = _parse(text)
    if not isinstance(top, dict):
        top = {key: top}
    _check_format(top, kind)
    if not isinstance(top.get(key), list) or not (top[key] or "format" in top):
        raise Fault(
            f'There is no list of {key}. Give {{"{key}": [{{"job": "A", "{needed}": 3}}, ...]}}.'
        )
    return top


def _table(records: list[Any], headers: Headers, machines: Any) -> Table:
    required = headers.field_set.required[0]
    names = ("job", "machine", required) if headers.field_set is PIECES else ("job", required)
    columns = _columns(records, headers, machines) or {name: [] for name in names}
    if not headers.score(list(columns)):
        raise headers.missing(list(columns))
    source = Source(
        range(1, len(records) + 1), typed=True, literal=True, row_word="entry", column_word="key"
    )
    return from_columns(list(columns), list(columns.values()), source, headers)


def _settings(top: dict[str, Any]) -> dict[str, Any]:
    calendar = top.get("calendar") or {}
    if not isinstance(calendar, dict) or not set(calendar) <= {"start", "hours", "holidays"}:
        raise Fault("key 'calendar': give an object with start, and optionally hours and holidays.")
    return {"objective": top.get("objective"), "unit": top.get("unit"), **calendar}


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
    if top.get("version", 1) not in (*_VERSIONS, *map(str, _VERSIONS)):
        raise Fault(
            f"Its format version is {quoted(top['version'])}, and this pyomo-sched reads "
            "versions 1 to 3. Upgrade pyomo-sched if the file is newer."
        )


def _machines(value: object) -> Any:
    """The names or the count of the machines. Some programs export a count as 2.0 or "2"."""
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
                    put(machine_keys[machine], index, with_fraction(time))
            else:
                put(key, index, with_fraction(value) if fields[key] in TIMES else value)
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
