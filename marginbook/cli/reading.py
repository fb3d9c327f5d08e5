"""The options that say how files are to be read."""

from collections.abc import Sequence

import click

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


_OPTIONS = (
    click.option("--encoding", help="The code page, if a file leaves it in doubt."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Settles 03/04/2025."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="Settles 1,200."),
    click.option(
        "--profile",
        metavar="NAME_OR_FILE",
        help="How to read this sender's tables: a built-in profile, or a TOML file.",
    ),
    click.option(
        "--set",
        multiple=True,
        callback=_set_values,
        metavar="COLUMN=VALUE",
        help="A value for a column that the files lack, such as account=A. May be repeated.",
    ),
)


def reading_options(command: F) -> F:
    """They have the names of the arguments of `import_files` and `reconcile`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
