"""``pyomo-sched solve``."""

import argparse
import json
import math
import sys
from collections.abc import Callable
from concurrent.futures import CancelledError

from pyomo_sched.cli.changes import Changes, changes_since
from pyomo_sched.cli.explanation import caution, lateness, resource_use, without_schedule
from pyomo_sched.cli.file_options import add_file_options, last_plan_of, read_jobs
from pyomo_sched.cli.live import live_status
from pyomo_sched.cli.messages import EXPECTED, Exit, describe, report, say
from pyomo_sched.cli.outputs import Outputs, plan_outputs
from pyomo_sched.core.display import name_text, number_text
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.instance import Instance, ignored_rules
from pyomo_sched.core.options import real_option, whole_option
from pyomo_sched.engine.many import Failure, solve_many
from pyomo_sched.engine.replanning import solve_again
from pyomo_sched.engine.result import Progress, Result, tidy_bound
from pyomo_sched.engine.running.cores import checked_threads
from pyomo_sched.engine.solve import solve
from pyomo_sched.io.building.last_plan import LastPlan
from pyomo_sched.io.writing.schedule_records import schedule_document
from pyomo_sched.plot.saving import check_picture

Show = Callable[[str], None]

_KEEP_WITHIN = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="jobs in CSV, TSV, xlsx, xls, ODS, JSON or a benchmark format",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="for each file (default: a few seconds of work)",
    )
    parser.add_argument(
        "--gap", type=_share, default=0, help="stop at this relative gap, such as 0.01 or 1%%"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the random choices (default: 0)")
    parser.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="the most cores to use in all (default: this machine's, and up to 8 for each file)",
    )
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="PATH",
        help="write the schedule to .csv, .tsv, .xlsx or .json; {name} is the input's name; "
        "repeatable",
    )
    parser.add_argument(
        "--plot",
        action="append",
        default=[],
        metavar="PATH",
        help="draw a Gantt chart to .html, .png, .svg, .pdf or .jpg, likewise",
    )
    parser.add_argument(
        "--from",
        dest="last_plan",
        metavar="PLAN",
        help="start from this earlier plan, keep what costs little to keep, and list what moved",
    )
    parser.add_argument(
        "--keep-within",
        type=_share,
        metavar="SHARE",
        help=f"with --from, the extra cost allowed for moving less (default: {_KEEP_WITHIN:.0%}%)",
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each file")
    add_file_options(parser)


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share like 0.01 or 1%") from None


def run(options: argparse.Namespace) -> Exit:
    if options.time_limit is not None:
        real_option("--time-limit", options.time_limit, 0)
    real_option("--gap", options.gap, 0, 1)
    whole_option("--seed", options.seed, 0)
    checked_threads(options.threads, "--threads")
    _check_last_plan_options(options)
    plans = plan_outputs(options.files, options.output, options.plot, options.sheets)
    with live_status("reading") as show:
        inputs = [_read(file, options, show) for file in options.files]
    for plan, (given, _) in zip(plans, inputs, strict=True):
        if isinstance(given, Instance):
            for picture in plan.pictures:
                check_picture(picture, len(given.jobs))
    instances = [given for given, _ in inputs if isinstance(given, Instance)]
    last = None
    if options.last_plan is not None and instances:
        last = last_plan_of(instances[0], options)
    openings = [[name_text(file), *it] for file, (_, it) in zip(options.files, inputs, strict=True)]
    if len(inputs) == len(instances) == 1 and sys.stdout.isatty() and not options.json:
        # Someone is watching, and can stop a long search of the wrong problem.
        print(*openings.pop(), sep="\n", flush=True)
        openings.append([])
    with live_status("solving") as show:
        solved = iter(_solve(instances, last, options, show))
        outcomes = [given if isinstance(given, Failure) else next(solved) for given, _ in inputs]
        show("writing")
        changes = last and changes_since(last, options.last_plan, outcomes[0])
        # Files come first, so that a closed pipe cannot cost them.
        statuses = [
            Exit.BAD_INPUT
            if isinstance(given, Failure)
            else _conclude(file, outcome, plan, changes)
            for file, (given, _), outcome, plan in zip(
                options.files, inputs, outcomes, plans, strict=True
            )
        ]
    givens = [given for given, _ in inputs]
    if options.json:
        _print_json(options.files, openings, givens, outcomes, changes)
    else:
        _print_text(openings, givens, outcomes, changes)
    return max(statuses)


def _check_last_plan_options(options: argparse.Namespace) -> None:
    if options.last_plan is not None and len(options.files) > 1:
        raise OptionError("--from is the last plan of one file. Give just that file.")
    if options.keep_within is not None:
        real_option("--keep-within", options.keep_within, 0)
        if options.last_plan is None:
            raise OptionError("--keep-within needs a plan to keep. Give it with --from.")


def _read(
    file: str, options: argparse.Namespace, show: Show
) -> tuple[Instance | Failure, list[str]]:
    show(f"reading {name_text(file)}")
    try:
        return read_jobs(file, options)
    except OptionError:
        raise
    except EXPECTED as error:
        report(error)
        return Failure(error), []


def _solve(
    instances: list[Instance], last: LastPlan | None, options: argparse.Namespace, show: Show
) -> list[Result | Failure]:
    limits = options.time_limit, options.gap, options.seed
    ended = []

    def show_progress(progress: Progress) -> None:
        if progress.objective == math.inf:
            show("looking for a schedule that obeys every rule")
            return
        show(
            f"objective {number_text(progress.objective)}, "
            f"bound {number_text(tidy_bound(progress))}, gap {100 * progress.gap:.3g}% "
            "(Ctrl-C keeps the best)"
        )

    def show_count(index: int, outcome: Result | Failure) -> None:
        ended.append(index)
        show(f"{len(ended)} of {len(instances)} files solved")

    if last:
        within = _KEEP_WITHIN if options.keep_within is None else options.keep_within
        given = instances[0], last.places, within, *limits
        return [solve_again(*given, callback=show_progress, threads=options.threads)]
    if len(instances) == 1:
        return [solve(instances[0], *limits, callback=show_progress, threads=options.threads)]
    return solve_many(instances, *limits, callback=show_count, threads=options.threads)


def _conclude(file: str, outcome: Result | Failure, plan: Outputs, changes: Changes | None) -> Exit:
    """Save a result, or say why there is none."""
    if isinstance(outcome, Failure):
        say("error", f"{name_text(file)}: {describe(outcome.error)}")
        return Exit.INTERRUPTED if isinstance(outcome.error, CancelledError) else Exit.FAILED
    try:
        plan.save(outcome, [changes.sheet()] if changes else [])
    except EXPECTED as error:
        report(error)
        return Exit.BAD_INPUT
    if outcome.interrupted:
        best = " This is the best schedule so far." if outcome.schedule else ""
        say("warning", f"{name_text(file)}: Interrupted.{best}")
        return Exit.INTERRUPTED
    return Exit.FAILED if outcome.schedule is None else Exit.OK


def _print_text(
    openings: list[list[str]],
    inputs: list[Instance | Failure],
    outcomes: list[Result | Failure],
    changes: Changes | None,
) -> None:
    moved = changes.lines() if changes else []
    blocks = [
        "\n".join([*opening, outcome.summary(), *_details(outcome, given), *moved, *caution(given)])
        for opening, given, outcome in zip(openings, inputs, outcomes, strict=True)
        if isinstance(outcome, Result) and isinstance(given, Instance)
    ]
    if blocks:
        print("\n\n".join(blocks))


def _details(result: Result, instance: Instance) -> list[str]:
    if (schedule := result.schedule) is None:
        return [without_schedule(instance, result.status)]
    return [str(schedule), *resource_use(schedule), *lateness(schedule)]


def _print_json(
    files: list[str],
    openings: list[list[str]],
    inputs: list[Instance | Failure],
    outcomes: list[Result | Failure],
    changes: Changes | None,
) -> None:
    for file, opening, given, outcome in zip(files, openings, inputs, outcomes, strict=True):
        if isinstance(outcome, Result):
            facts = schedule_document(outcome) | {"understood": " ".join(opening[1:])}
            facts |= {"moved": changes.records()} if changes else {}
            if isinstance(given, Instance) and ignored_rules(given):
                facts["ignored"] = ignored_rules(given)
        else:
            facts = {"status": outcome.status, "error": describe(outcome.error)}
        print(json.dumps({"file": file, **facts}))
