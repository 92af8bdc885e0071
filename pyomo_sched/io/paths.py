"""Checking paths, and replacing a file in one step."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from pyomo_sched.core.errors import OptionError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise OptionError(
            f"path is a {type(path).__name__}. Give a file's name as a str or a pathlib.Path."
        )
    # Path.expanduser raises on a name such as ~$jobs.xlsx, which Excel leaves beside a workbook.
    return Path(os.path.expanduser(path))


def as_paths(paths: PathLike | Iterable[PathLike], name: str) -> list[Path]:
    """The paths in an option that takes one or several."""
    if isinstance(paths, str | os.PathLike):
        return [as_path(paths)]
    if not isinstance(paths, Iterable):
        raise OptionError(f"{name} is a {type(paths).__name__}. Give a list of files' names.")
    return list(map(as_path, paths))


def real_path(path: Path) -> Path:
    """Like ``Path.resolve``, which before Python 3.13 raises on a loop of links."""
    return Path(os.path.realpath(path))


def check_writable(path: Path) -> None:
    """Raise the ``OSError`` that writing would, so that no long work comes before it."""
    target = real_path(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "Its folder does not exist", str(path))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "It is a folder, not a file", str(path))
    if not all(os.access(each, os.W_OK) for each in (target, target.parent) if each.exists()):
        raise PermissionError(errno.EACCES, "It or its folder is read-only", str(path))


def replace_file(path: Path, content: bytes) -> None:
    """Afterwards the file has either all of ``content`` or what it had before."""
    check_writable(path)
    target = real_path(path)
    # Not tempfile, whose files only their owner may read.
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
