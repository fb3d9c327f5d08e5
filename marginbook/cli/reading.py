"""The options that say how files are to be read."""

from typing import Annotated

import typer

ProfileOption = Annotated[
    str | None,
    typer.Option(
        "--profile",
        metavar="NAME_OR_FILE",
        help="How to read this sender's tables: a built-in profile, or a TOML file.",
        show_default=False,
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="COLUMN=VALUE",
        help="A value for a column that the files lack, such as account=A. May be repeated.",
        show_default=False,
    ),
]


def set_values(given: list[str] | None) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in given or ():
        column, equals, value = (part.strip() for part in text.partition("="))
        if not (column and equals and value):
            problem = f"{text!r} is not COLUMN=VALUE. Write it like account=A."
            raise typer.BadParameter(problem, param_hint="--set")
        if values.setdefault(column, value) != value:
            raise typer.BadParameter(f"{column} is given twice. Keep one.", param_hint="--set")
    return values
