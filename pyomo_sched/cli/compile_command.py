"""``pyomo-sched compile``."""

import argparse
import time
from typing import Any

from pyomo_sched.cli.live import live_status
from pyomo_sched.cli.messages import Exit
from pyomo_sched.cli.subcommands import add_command
from pyomo_sched.engine.running.precompile import compile_all, observing


def add_to(commands: Any) -> None:
    parser = add_command(commands, "compile", "compile the engine now, so that no solve has to")
    parser.set_defaults(command=compile_engine)


def compile_engine(options: argparse.Namespace) -> Exit:
    began, steps = time.perf_counter(), []
    with live_status("loading"), observing(lambda done, total: steps.append(done)):
        compile_all()
    seconds = time.perf_counter() - began
    print(
        f"Compiled the engine in {seconds:.0f} s." if steps else "The engine is compiled already."
    )
    return Exit.OK
