"""Job shops, flow shops and open shops in the formats of their benchmark sets.

Each has a line with the numbers of jobs and machines, and then rows of bare numbers whose shape
tells the format. Lines of words are comments. A file may hold several instances.
"""

import re
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

from pyomo_sched.io.building.parsed_file import ParsedFile
from pyomo_sched.io.faults import Fault, listed, option, quoted, remark, warn
from pyomo_sched.io.formats.json_documents import read_document
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.options import ReadOptions
from pyomo_sched.io.tables.fields import JOBS, key
from pyomo_sched.io.tables.grid import CellGrid, from_grid
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Source

#: For each step, its time by the number of a machine.
Route = list[dict[int, float]]

#: OR-Library's files begin with some pages of references.
_OPENING = 2**15
_NUMBER = re.compile(r"-1|\d{1,15}(?:\.\d+)?")
_TAILLARD = re.compile(r"(?im)^\W*(nb|number)\Wof\Wjobs\W+(nb|number)\Wof\Wmachines\W.*seed")
_NAME = re.compile(r"(?i)\W*instance (\S+)\s*")
#: The words above Taillard's two blocks of numbers.
_LABELS = ("times", "processingtimes", "machines")


@dataclass
class _Block:
    """The numbers of one instance."""

    name: str
    line: int
    sizes: list[float]
    rows: list[list[float]] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)

    def fault(self, cause: str) -> Fault:
        jobs, machines = self.sizes[:2]
        return Fault(f"line {self.line} announces {jobs} jobs on {machines} machines, but {cause}")


def _numbers(line: str) -> list[float]:
    """The numbers in a line, or none if it has anything else before a comment."""
    words = line.partition("#")[0].split()
    if not all(map(_NUMBER.fullmatch, words)):
        return []
    return [float(word) if "." in word else int(word) for word in words]


def is_published_shop(text: str, suffix: str, headers: Headers) -> bool:
    """Whether the first numbers are a few sizes above a longer row, and not part of a table."""
    opening = text[:_OPENING]
    lines = [line for line in opening.splitlines() if line.strip()]
    numeric = list(islice((at for at, line in enumerate(lines) if _numbers(line)), 2))
    if len(numeric) < 2:
        return False
    sizes, below = (lines[at] for at in numeric)
    if not 2 <= len(_numbers(sizes)) <= 6:
        return False
    if suffix == ".fjs" or _TAILLARD.search(opening):
        return True
    above = lines[numeric[0] - 1] if numeric[0] else "#"
    is_header = not above.lstrip().startswith("#") and headers.score(above.split("\t"))
    between = lines[numeric[0] + 1 : numeric[1]]
    if not all(key(line) in _LABELS or line.lstrip().startswith("#") for line in between):
        return False
    # Between tabs, a short row may only have empty cells.
    aligned = sizes.count("\t") == below.count("\t") > 0 or "\t" in above.strip()
    return len(_numbers(sizes)) < len(_numbers(below)) and not (is_header or aligned)


def read_published_shop(text: str, suffix: str, options: ReadOptions) -> ParsedFile:
    block = _chosen(list(_blocks(text)), options.sheet)
    jobs, count = block.sizes[:2]
    if not (isinstance(jobs, int) and isinstance(count, int) and min(jobs, count) > 0):
        raise block.fault("both must be whole numbers above 0.")
    check_limit(count, "columns")
    kind, routes = _routes(block, jobs, count, suffix, options.routing)
    used = {machine for route in routes for step in route for machine in step}
    numbers = range(count) if 0 in used else range(1, count + 1)
    if unknown := used.difference(numbers):
        raise block.fault(f"as {kind} it has the machine {min(unknown)}.")
    if options.routing == "choice" and "flexible" not in kind:
        # Sets for unrelated machines have the same rows.
        kind = "a choice of machines for each job"
        routes = [[dict(ChainMap(*route))] for route in routes]
    remark(f"It is read as {kind}.")
    machines = [f"M{number}" for number in numbers]
    if "open shop" in kind:
        return _open_shop(routes, machines)
    rows = [
        [f"J{job}", str(turn), f"M{machine}", time]
        for job, route in enumerate(routes, 1)
        for turn, step in enumerate(route, 1)
        for machine, time in step.items()
    ]
    header = ["job", "op", "machine", "duration"]
    source = Source([block.line] * (len(rows) + 1), row_word="the instance at line")
    table = from_grid(CellGrid([header, *rows], source), Headers(JOBS, {"op": "operation"}), 0)
    return ParsedFile(table, {"objective": "makespan", "machines": machines})


def _blocks(text: str) -> Iterator[_Block]:
    block, name, count = None, None, 0
    for number, line in enumerate(text.splitlines(), 1):
        if numbers := _numbers(line):
            if block:
                block.rows.append(numbers)
            elif len(numbers) > 1:
                count += 1
                block, name = _Block(name or str(count), number, numbers), None
        elif block and key(line) in _LABELS:
            block.labels.append(key(line))
        elif block and re.match(r"\s*[-\d]+\s+\S*\d", line):
            word = next(word for word in line.split() if not _NUMBER.fullmatch(word))
            raise Fault(f"line {number}: {quoted(word)} is no time and no machine. Correct it.")
        elif line.strip():
            named = _NAME.fullmatch(line)
            is_comment = line.lstrip().startswith("#") and not (named or _TAILLARD.match(line))
            if block and block.rows and not is_comment:
                yield block
                block = None
            name = named[1] if named else name
    if block:
        yield block


def _chosen(blocks: list[_Block], wanted: str | None) -> _Block:
    names = [block.name for block in blocks]
    if wanted is None:
        if len(blocks) > 1:
            warn(
                f"It holds {len(blocks)} instances, {listed(names)}, and only the first is read. "
                f"Choose another as in {option('sheet', names[1])}."
            )
        return blocks[0]
    numbered = {str(number): block for number, block in enumerate(blocks, 1)}
    if block := (numbered | dict(zip(names, blocks, strict=True))).get(str(wanted)):
        return block
    raise Fault(f"There is no instance {quoted(wanted)}. Choose one of {listed(names)}.")


def _routes(
    block: _Block, jobs: int, count: int, suffix: str, routing: str | None
) -> tuple[str, list[Route]]:
    """What kind of shop the rows' shape says that it is, and each job's route."""
    rows = block.rows
    shape = len(rows), {len(row) for row in rows}
    flexible = None if block.labels else _flexible(rows, jobs, count)
    if flexible and suffix == ".fjs":
        return "a flexible job shop", flexible
    if suffix == ".fjs":
        raise block.fault("its rows do not hold so many routes of a flexible job shop.")
    if shape == (2 * jobs, {count}):
        routes = [_steps(it, times) for times, it in zip(rows[:jobs], rows[jobs:], strict=True)]
        # Only these words tell Taillard's open shops from his job shops.
        if block.labels == ["processingtimes", "machines"] and routing != "sequence":
            return (
                f"Taillard's open shop; {option('routing', 'sequence')} makes it a job shop",
                routes,
            )
        return "Taillard's job shop", routes
    if shape == (count, {jobs}) and "machines" not in block.labels:
        if jobs == count and not (block.labels or len(block.sizes) > 2 or routing == "sequence"):
            raise block.fault(
                "a square of times does not say what its rows are. If each is a machine of a flow "
                f"shop, give {option('routing', 'sequence')}. Otherwise give the table a header."
            )
        routes = [_steps(list(range(1, count + 1)), list(it)) for it in zip(*rows, strict=True)]
        return "Taillard's flow shop, with a row for each machine; jobs may overtake", routes
    # Where routes differ in length, some sets end each with -1 -1.
    pairs = [row[:-2] if row[-2:] == [-1, -1] else row for row in rows]
    in_pairs = len(rows) == jobs and all(
        len(row) % 2 == 0 and min(row, default=-1) >= 0 for row in pairs
    )
    visits_all = in_pairs and all(len(set(row[::2])) == count == len(row) // 2 for row in pairs)
    if flexible and not visits_all:
        return "a flexible job shop", flexible
    lengths = {len(row) for row in pairs}
    if in_pairs and (lengths == {2 * count} or pairs != rows):
        routes = [_steps(row[::2], row[1::2]) for row in pairs]
        return "a job shop, with a machine and a time for each step", routes
    widths = " or ".join(map(str, sorted(shape[1])[:4])) or "no"
    raise block.fault(
        f"{len(rows)} rows of {widths} numbers follow. A job shop has {jobs} rows of {2 * count}, "
        "a machine and a time for each step. Check that the file is whole, or if it is a table, "
        "give it a header in place of that line."
    )


def _steps(machines: list[float], times: list[float]) -> Route:
    if odd := [machine for machine in machines if machine % 1]:
        raise Fault(f"{odd[0]} stands where the number of a machine belongs. Correct it.")
    return [{int(machine): time} for machine, time in zip(machines, times, strict=True)]


def _flexible(rows: list[list[float]], jobs: int, count: int) -> list[Route] | None:
    """The routes, if the numbers are just so many of them.

    A route is a count of steps, and for each a count of machines and their pairs (machine, time).
    The package fjsplib reads the same, but takes a line that is cut short for a shorter route.
    """
    numbers = chain.from_iterable(rows)

    def whole(least: int, most: float) -> int:
        number = next(numbers, -1)
        if number % 1 or not least <= number <= most:
            raise ValueError(number)
        return int(number)

    def step() -> dict[int, float]:
        times: dict[int, float] = {}
        for _ in range(whole(1, 2 * count)):
            machine, time = whole(0, count), next(numbers, -1)
            if time < 0:
                raise ValueError(time)
            # A few published files list a machine twice.
            times[machine] = min(time, times.get(machine, time))
        return times

    try:
        routes = [[step() for _ in range(whole(1, float("inf")))] for _ in range(jobs)]
    except ValueError:
        return None
    return routes if next(numbers, None) is None else None


def _open_shop(routes: list[Route], machines: list[str]) -> ParsedFile:
    """A job's steps run in any order but one at a time, so it is a resource of capacity 1."""
    steps = [
        {
            "job": f"J{job} on M{machine}",
            "duration": {f"M{machine}": time},
            "demand": {f"J{job}": 1},
        }
        for job, route in enumerate(routes, 1)
        for step in route
        for machine, time in step.items()
    ]
    resources = {f"J{job}": 1 for job in range(1, len(routes) + 1)}
    top = {"objective": "makespan", "machines": machines, "resources": resources, "jobs": steps}
    return read_document(top, Headers(JOBS))
