"""The files that ``pyomo-sched solve`` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pyomo_sched.cli.messages import say
from pyomo_sched.core.display import name_text
from pyomo_sched.core.errors import OptionError
from pyomo_sched.engine.result import Result
from pyomo_sched.io.paths import as_path, check_writable, real_path, replace_file
from pyomo_sched.io.writing.write import checked_suffix, write, write_with_sheets
from pyomo_sched.io.writing.xlsx import Worksheet
from pyomo_sched.plot.saving import check_picture, picture_bytes

_NAME = "{name}"


@dataclass(frozen=True)
class Outputs:
    """Where the result for one input goes."""

    schedules: list[Path]
    pictures: list[Path]
    title: str

    @property
    def paths(self) -> list[Path]:
        return self.schedules + self.pictures

    def save(self, result: Result, further: Sequence[Worksheet] = ()) -> None:
        """A workbook gets the ``further`` sheets too."""
        if result.schedule is None:
            self._save_status(result)
            return
        # Drawing can fail too, and then no file should have changed.
        drawn = {it: picture_bytes(result, it.suffix, title=self.title) for it in self.pictures}
        for path in self.schedules:
            write_with_sheets(result, path, further)
        for path, picture in drawn.items():
            replace_file(path, picture)

    def _save_status(self, result: Result) -> None:
        for path in self.paths:
            if path.suffix.lower() == ".json":
                write(result, path)
            else:
                older = " The file there is from an earlier run." if path.exists() else ""
                say("warning", f"There is no schedule to put in {name_text(path)}.{older}")


def plan_outputs(
    files: Sequence[str], output: list[str], plot: list[str], further: Sequence[str]
) -> list[Outputs]:
    """The outputs of each file, checked before any time is spent on solving."""
    plans = [Outputs(_filled(output, file), _filled(plot, file), Path(file).stem) for file in files]
    inputs = set(map(_identity, map(as_path, [*files, *further])))
    taken = set()
    for plan in plans:
        for path in plan.schedules:
            checked_suffix(path)
        for path in plan.pictures:
            check_picture(path)
        for path in plan.paths:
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


def _filled(patterns: list[str], file: str) -> list[Path]:
    return [as_path(it.replace(_NAME, Path(file).stem)) for it in dict.fromkeys(patterns)]


def _identity(path: Path) -> object:
    """A value that is equal for all paths to one file, through links or in another letter case."""
    if not path.exists():
        return real_path(path)
    status = path.stat()
    return status.st_dev, status.st_ino
