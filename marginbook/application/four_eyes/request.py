"""A command as a proposal holds it: plain values, from which it can be run again anywhere."""

import base64
import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from marginbook.application.clearing.reopening import reopen
from marginbook.application.four_eyes.closing import change_officer, move_close
from marginbook.application.intake.importing import import_tables
from marginbook.application.intake.reading import read_paths
from marginbook.application.progress import Progress
from marginbook.application.undo.run import undo
from marginbook.domain.basics.faults import Faults
from marginbook.domain.log.events import Origin
from marginbook.importers import ReadOptions, find_files
from marginbook.importers.files import printable
from marginbook.importers.profiles.loading import built_in
from marginbook.infrastructure.database import Database
from marginbook.infrastructure.files import read_file, temporary_folder, write_new
from marginbook.infrastructure.journal import Journal

# Its `command`, and that command's arguments.
Request: TypeAlias = dict[str, Any]

_OPTIONS = "encoding", "date_order", "decimal", "make_ids"


def import_request(
    paths: Sequence[Path], options: ReadOptions, strict: bool, database: Database
) -> Request:
    faults = Faults()
    files = [file for file in find_files(paths, faults) if file in paths or not database.owns(file)]
    faults.raise_any()
    profile: object = options.profile
    if options.profile and options.sender not in built_in().values():
        profile = _copy_of(Path(options.profile))
    return {
        "command": "import",
        "files": [_copy_of(file) for file in files],
        "profile": profile,
        "set": options.values,
        "strict": strict,
    } | {name: getattr(options, name) for name in _OPTIONS}


def carry_out(
    request: Request, journal: Journal, origin: Origin, database: Database, progress: Progress
) -> Any:
    """Write the command's events, and return its summary."""
    match request["command"]:
        case "import":
            with _unpacked(request) as (paths, options):
                read = partial(read_paths, paths, options, database)
                return import_tables(journal, read, origin, False, request["strict"], progress)
        case "undo":
            return undo(journal, request["import"], origin, False, progress)
        case "reopen":
            return reopen(journal, dt.date.fromisoformat(request["from"]), origin, progress)
        case "close":
            return move_close(journal, dt.date.fromisoformat(request["through"]), origin)
        case "officer":
            name, key = request["name"], request["public_key"]
            return change_officer(journal, name, key, request["remove"], origin)
    raise ValueError("it names no known command")


def _copy_of(path: Path) -> dict[str, Any]:
    """A file byte for byte, so that its rows are recorded with its name, hash and row numbers."""
    name, content = printable(path.name), read_file(path)
    try:
        return {"name": name, "lines": content.decode().split("\n")}
    except UnicodeDecodeError:
        return {"name": name, "base64": base64.b64encode(content).decode()}


@contextmanager
def _unpacked(request: Request) -> Iterator[tuple[list[Path], ReadOptions]]:
    def written(number: int, copy: dict[str, Any]) -> Path:
        # Files from two folders may have one name, and no name may lead out of the folder.
        path = Path(folder, str(number), Path(copy["name"]).name)
        path.parent.mkdir()
        is_text = "lines" in copy
        content = "\n".join(copy["lines"]).encode() if is_text else base64.b64decode(copy["base64"])
        write_new(path, content)
        return path

    with temporary_folder() as folder:
        paths = [written(number, copy) for number, copy in enumerate(request["files"], 1)]
        profile = request["profile"]
        options = ReadOptions(
            profile=written(0, profile) if isinstance(profile, dict) else profile,
            set=request["set"],
            **{name: request[name] for name in _OPTIONS},
        )
        yield paths, options
