"""The options that say how files are to be read."""

import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click

import marginbook
from marginbook.cli.app import F


def _set_values(_context: object, _option: object, given: Sequence[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in given:
        column, equals, value = (part.strip() for part in text.partition("="))
        if not (column and equals and value):
            raise click.BadParameter(f"{text!r} is not COLUMN=VALUE. Write it like account=A.")
        if values.setdefault(column, value) != value:
            raise click.BadParameter(f"{column} is given twice. Keep one.")
    return values


profile_option = click.option(
    "--profile",
    metavar="NAME_OR_FILE",
    help="How to read this sender's tables: a built-in profile, or a TOML file.",
)
make_ids_option = click.option(
    "--make-ids", is_flag=True, help="Give each row that has no id one, from its cells."
)
_OPTIONS = (
    click.option("--encoding", help="The code page, if a file leaves it in doubt."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Settles 03/04/2025."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="Settles 1,200."),
    click.option(
        "--set",
        multiple=True,
        callback=_set_values,
        metavar="COLUMN=VALUE",
        help="A value for a column that the files lack, such as account=A. May be repeated.",
    ),
)


def reading_options(command: F) -> F:
    """They have the names of the arguments of `import_files`, `profile` and `reconcile`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@contextmanager
def files_named(names: Sequence[str]) -> Iterator[list[Path]]:
    """A file is read more than once, so standard input, "-", is first copied to one."""
    if "-" not in names:
        yield list(map(Path, names))
        return
    if sys.stdin is None:
        raise marginbook.UsageError("Standard input is closed, so - has nothing to read.")
    with tempfile.TemporaryDirectory(prefix="marginbook-") as folder:
        copy = Path(folder, "(standard input)")
        with copy.open("wb") as file:
            shutil.copyfileobj(sys.stdin.buffer, file)
        yield [copy if name == "-" else Path(name) for name in names]
