"""The tables and views of earlier formats. A ledger keeps them until its first write."""

import sqlalchemy as sa

from marginbook.infrastructure.schema import FORMAT, FORMAT_VERSION, PREFIX

READABLE_VERSIONS = range(1, FORMAT_VERSION + 1)
_LAYERS = f"{PREFIX}day_layers"
_FIRST_FORMATS = {_LAYERS: 2, f"{PREFIX}day_options": 3, f"{PREFIX}day_exercises": 3}


def has_table(format_version: int, name: str) -> bool:
    return format_version >= _FIRST_FORMATS.get(name, 1)


def earlier_views(format_version: int) -> dict[str, str]:
    """Each view's query, by its name."""
    import tomllib
    from importlib.resources import files

    views = tomllib.loads(files(__package__).joinpath("views.toml").read_text("utf-8"))
    return {**views["2"], **views[str(format_version)]}


def migrate(connection: sa.Connection, format_version: int) -> None:
    """Today's tables exist by now. The new number keeps out a release that would misread them."""
    if format_version == 1:  # each seal stored all of its rows
        connection.exec_driver_sql(f"INSERT INTO {_LAYERS} SELECT seal, seal FROM {PREFIX}days")
    connection.execute(FORMAT.update().values(version=FORMAT_VERSION))
