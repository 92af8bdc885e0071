"""Projects in the formats of PSPLIB, Patterson and ProGen/max, through the package psplib."""

import re
import tempfile
from pathlib import Path
from typing import Any

from pyomo_sched.io.building.parsed_file import ParsedFile
from pyomo_sched.io.faults import Fault, quoted, remark
from pyomo_sched.io.formats.json_documents import read_document
from pyomo_sched.io.tables.fields import JOBS
from pyomo_sched.io.tables.headers import Headers

_BY_SUFFIX = {".sm": "psplib", ".mm": "psplib", ".rcp": "patterson", ".sch": "rcpsp_max"}
_NAMES = {"psplib": "PSPLIB's", "patterson": "Patterson's", "rcpsp_max": "ProGen/max's"}
_OPENING = 2**12
_ARCS = re.compile(r"(?m)^\s*PRECEDENCE RELATIONS:")
_LAGS = re.compile(r"(?m)^\s*0\s+1(\s+\d+)+(\s+\[-?\d+\])+\s*$")
_RELEASE = re.compile(r"rel\.date.*\s+\d+\s+\d+\s+(\d+)")


def project_format(text: str, suffix: str) -> str | None:
    """psplib's name for the file's format, if it has one of these."""
    opening = text[:_OPENING].replace("\r", "\n")
    if _ARCS.search(opening):
        return "psplib"
    if _LAGS.search(opening):
        return "rcpsp_max"
    # A table may have been saved under any name.
    return _BY_SUFFIX.get(suffix) if re.match(r"\s*(\*|\d+\s+\d)", opening) else None


def read_published_project(text: str, form: str) -> ParsedFile:
    """The project, with its activities under their published numbers, the two dummies included."""
    lines = [line for line in text.splitlines() if line.strip() and line.strip()[0] != "#"]
    project = _parse(lines, form)
    first = 0 if form == "rcpsp_max" else 1
    kinds = ["R" if resource.renewable else "N" for resource in project.resources]
    names = [f"{kind}{kinds[: at + 1].count(kind)}" for at, kind in enumerate(kinds)]
    top: dict[str, Any] = {"version": 3, "objective": "makespan", "machines": 0}
    for name, resource in zip(names, project.resources, strict=True):
        top.setdefault("resources" if resource.renewable else "stocks", {})[name] = (
            resource.capacity
        )
    release = int(found[1]) if (found := _RELEASE.search("\n".join(lines))) else 0
    jobs = top["jobs"] = [
        {"job": str(number), "release": release, "predecessors": [], **_work(activity, names)}
        for number, activity in enumerate(project.activities, first)
    ]
    for job, activity in zip(jobs, project.activities, strict=True):
        for turn, after in enumerate(activity.successors):
            if form == "rcpsp_max":
                lag = {"from": job["job"], "to": jobs[after]["job"], "min": activity.delays[turn]}
                top.setdefault("lags", []).append(lag)
            else:
                jobs[after]["predecessors"].append(job["job"])
    remark(f"It is read as a project in {_NAMES[form]} format.")
    return read_document(top, Headers(JOBS))


def _work(activity: Any, names: list[str]) -> dict[str, Any]:
    modes = [
        {
            "duration": mode.duration,
            "demand": {name: it for name, it in zip(names, mode.demands, strict=True) if it},
        }
        for mode in activity.modes
    ]
    return modes[0] if len(modes) == 1 else {"modes": modes}


def _parse(lines: list[str], form: str) -> Any:
    import psplib

    opening = f"It is not a whole project in {_NAMES[form]} format"
    if any(re.search(r"doubly constrained\s*:\s*[1-9]", line) for line in lines):
        raise Fault("It has doubly constrained resources. Give each as a resource and a stock.")
    # psplib takes only a path, and would read it in the system's encoding.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "project")
        path.write_text("\n".join(lines), encoding="ascii", errors="replace")
        try:
            project = psplib.parse(path, form)
        except (ValueError, IndexError, StopIteration) as error:
            cause = quoted(str(error)) if isinstance(error, ValueError) else "it ends too early"
            raise Fault(f"{opening}: {cause}. Check it against its source.") from None
    if not _accounts_for(project, lines, form):
        raise Fault(
            f"{opening}: its counts do not match the numbers that follow them. Check it against "
            "its source. Extensions of the format, such as lags by mode, are not read."
        )
    return project


def _accounts_for(project: Any, lines: list[str], form: str) -> bool:
    """Whether the project holds all of the file's numbers. psplib skips what it does not expect."""
    activities, width = project.activities, len(project.resources)
    modes = [mode for activity in activities for mode in activity.modes]
    arcs = [after for activity in activities for after in activity.successors]
    if form == "psplib":
        lines = lines[next(at for at, line in enumerate(lines) if _ARCS.match(line)) :]
    count = sum(len(line.split()) for line in lines if line.strip()[0].isdecimal())
    # Each has the capacities, the demands and the successors, and these further numbers.
    further = {
        "psplib": 4 * len(activities) + 2 * len(modes),
        "patterson": 2 + 2 * len(activities),
        "rcpsp_max": len(lines[0].split()) + 6 * len(activities) + len(arcs),
    }[form]
    return (
        count == width * (1 + len(modes)) + len(arcs) + further
        and all(0 <= after < len(activities) for after in arcs)
        and all(len(mode.demands) == width for mode in modes)
        and all(activity.modes for activity in activities)
    )
