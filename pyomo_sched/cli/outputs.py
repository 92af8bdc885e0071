"""The files that ``pyomo-sched solve`` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pyomo_sched.cli.messages import say
from pyomo_sched.core.display import name_text
from pyomo_sched.core.errors import OptionError
from pyomo_sched.engine.result import Result
from pyomo_sched.io.paths import as_path, check_writable, real_path, replace_file
from pyomo_sched.io.writing import checked_suffix, write
from pyomo_sched.plot.saving import check_picture, picture_bytes

_NAME = "{name}"


@dataclass(frozen=True)
class Outputs:
    """Where the result for one input goes."""

    schedule: Path | None
    picture: Path | None
    title: str

    def save(self, result: Result) -> None:
        if result.schedule is None:
            self._save_status(result)
            return
        # Drawing can fail too, and then no file should have changed.
        picture = b""
        if self.picture:
            picture = picture_bytes(result, self.picture.suffix, title=self.title)
        if self.schedule:
            write(result, self.schedule)
        if self.picture:
            replace_file(self.picture, picture)

    def _save_status(self, result: Result) -> None:
        for path in filter(None, (self.schedule, self.picture)):
            if path.suffix.lower() == ".json":
                write(result, path)
            else:
                older = " The file there is from an earlier run." if path.exists() else ""
                say("warning", f"There is no schedule to put in {name_text(path)}.{older}")


def plan_outputs(files: Sequence[str], output: str | None, plot: str | None) -> list[Outputs]:
    """The outputs of each file, checked before any time is spent on solving."""
    plans = [Outputs(_filled(output, file), _filled(plot, file), Path(file).stem) for file in files]
    inputs = set(map(_identity, map(as_path, files)))
    taken = set()
    for plan in plans:
        if plan.schedule:
            checked_suffix(plan.schedule)
        if plan.picture:
            check_picture(plan.picture)
        for path in filter(None, (plan.schedule, plan.picture)):
            check_writable(path)
            if _identity(path) in inputs:
                raise OptionError(f"Writing {str(path)!r} would replace jobs. Choose another name.")
            if _identity(path) in taken:
                raise OptionError(
                    f"Several results would go to {str(path)!r}. Put {_NAME} in the path, as in "
                    f"{_NAME}-plan{path.suffix}, and give the input files different names."
                )
            taken.add(_identity(path))
    return plans


def _filled(pattern: str | None, file: str) -> Path | None:
    return None if pattern is None else as_path(pattern.replace(_NAME, Path(file).stem))


def _identity(path: Path) -> object:
    """The same for every path to one file, through links or in another letter case."""
    if not path.exists():
        return real_path(path)
    status = path.stat()
    return status.st_dev, status.st_ino
