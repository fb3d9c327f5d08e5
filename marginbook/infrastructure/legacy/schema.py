"""The tables and views of earlier formats. A ledger keeps them until its first write."""

import sqlalchemy as sa

from marginbook.domain.log.events import Seal
from marginbook.infrastructure.schema import FORMAT, FORMAT_VERSION, PREFIX

READABLE_VERSIONS = range(1, FORMAT_VERSION + 1)
_LAYERS = f"{PREFIX}day_layers"
_FIRST_FORMATS = {_LAYERS: 2}
_FIRST_FORMATS |= {
    f"{PREFIX}day_{name}": 3 for name in ("options", "exercises", "calls", "ids", "runs")
}


def has_table(format_version: int, name: str) -> bool:
    return format_version >= _FIRST_FORMATS.get(name, 1)


def has_earlier_layout(seal: Seal) -> bool:
    """A seal of format 1 or 2 keeps its rows and snapshot as they were, also after `rebuild`.

    It lists all of its layers, numbers its breaches in order with the margin calls among them, and
    has no rows in `day_calls`, `day_ids` or `day_runs`.
    """
    return seal.event.edition < 3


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
