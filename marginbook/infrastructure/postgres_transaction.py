"""A transaction on PostgreSQL. It works in one schema, whatever else the search path holds."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from marginbook.domain.basics.errors import Fault
from marginbook.infrastructure.schema import FORMAT
from marginbook.infrastructure.transactions import (
    BACK_TO_SAVEPOINT,
    RELEASE,
    SAVEPOINT,
    Transaction,
    driver_rows,
)

_FOUND_SCHEMA = (
    "(pg_identify_object_as_address("
    f"'pg_class'::regclass, to_regclass('{FORMAT.name}'), 0)).object_names[1]"
)
_CHOSEN = f"coalesce(%(named)s::text, {_FOUND_SCHEMA}, current_schema()::text)"
_ROLES_SCHEMA = "CASE WHEN to_regnamespace(quote_ident(user)) IS NOT NULL THEN user::text END"
_WHERE = (
    f"current_setting('search_path'), current_schemas(true)::text[], {_ROLES_SCHEMA}, {_CHOSEN}"
)
_LOCK_KEY = f"hashtext('marginbook'), hashtext({_CHOSEN})"
# The chosen schema goes first, until the transaction ends: no other setting holds behind a pooler.
# Other ledgers' schemas are left out, and the rest stay for a host's own triggers. Unless pg_temp
# is named, a temporary table comes before all others.
_ENTER_SCHEMA = f"""
    SELECT set_config('search_path', array_to_string(quote_ident(%(named)s) || array(
        SELECT quote_ident(name) FROM unnest(current_schemas(false)) AS name
        WHERE to_regclass(quote_ident(name) || '.{FORMAT.name}') IS NULL
    ) || 'pg_temp'::text, ', '), true)"""
_SYNCED = (
    "CASE current_setting('synchronous_commit') "
    "WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END"
)
_PATH_IN_OPTIONS = re.compile(r"search[_-]path=((?:\\.|\S)+)")
_NAME_IN_PATH = re.compile(r'"((?:[^"]|"")*)"|([^",\s]+)')
# These stand first on many paths, and say nothing of which ledger is meant.
_NEUTRAL_SCHEMAS = "pg_catalog", "pg_temp"


class NoSchemaError(Exception):
    pass


class PostgresTransaction(Transaction):
    def __init__(
        self, connection: sa.Connection, write: bool, timeout: float, schema: str | None
    ) -> None:
        """With no `schema`, it is that of the first ledger on the path, else the current one."""
        super().__init__(connection, write, timeout)
        self._named = schema

    @contextmanager
    def _settings(self) -> Iterator[None]:
        # Behind a pooler, the next transaction may get a server that has prepared nothing.
        before, self._driver.prepare_threshold = self._driver.prepare_threshold, None
        try:
            yield
        finally:
            self._driver.prepare_threshold = before

    def _autocommits(self) -> bool:
        return bool(self._driver.autocommit)

    def _is_begun(self) -> bool:
        return bool(self._driver.info.transaction_status)

    def _start(self) -> None:
        level = "READ COMMITTED" if self._write else "REPEATABLE READ"
        self._run(
            f"{'BEGIN' if self._autocommits() else 'SET TRANSACTION'} ISOLATION LEVEL {level}"
        )
        self._enter(in_hosts=False)

    @contextmanager
    def _within_hosts(self) -> Iterator[None]:
        self._run(SAVEPOINT)  # for a read too, since any failed statement aborts a transaction
        with self._on_failure(*BACK_TO_SAVEPOINT):
            hosts_path = self._enter(in_hosts=True)
            yield
            if hosts_path is not None:
                self._set("search_path", hosts_path)
            self._run(RELEASE)

    def _enter(self, in_hosts: bool) -> str | None:
        """Go to the ledger's schema, and lock it to write. Returns the path, if it set another."""
        timeout = f"set_config('lock_timeout', '{self._milliseconds}ms', true)"
        # In the usual case this one query is all that it takes.
        columns = [_WHERE, f"pg_try_advisory_xact_lock({_LOCK_KEY})" if self._write else "true"]
        if self._write:
            columns += [_SYNCED] if in_hosts else [_SYNCED, timeout]
        row = self._row(f"SELECT {', '.join(columns)}", self._named)
        path, schemas, roles_schema, chosen, has_turn, *_ = row
        self.schema, is_alone = chosen, schemas == ["pg_catalog", chosen]
        if self._named is None and chosen is not None:
            self.schema_warning = self._warning(path, roles_schema, chosen)
        if chosen is not None and not is_alone:
            self._row(_ENTER_SCHEMA, chosen)
            if self._run("SELECT current_schema()") != chosen:
                raise NoSchemaError
        if not has_turn:
            hosts_timeout = self._run(f"SELECT current_setting('lock_timeout'), {timeout}")
            self._row(f"SELECT pg_advisory_xact_lock({_LOCK_KEY})", chosen)
            self._set("lock_timeout", hosts_timeout)
        return None if is_alone else str(path)

    def _row(self, query: str, named: str | None) -> Any:
        return driver_rows(self.connection, query, {"named": named})[0]

    def _set(self, name: str, value: str) -> None:
        driver_rows(self.connection, "SELECT set_config(%s, %s, true)", (name, value))

    def _warning(self, path: str, roles_schema: str | None, chosen: str) -> Fault | None:
        # A pooler drops the URL's options, and the server passes over a schema that it cannot use.
        asked = _PATH_IN_OPTIONS.findall(str(self.connection.engine.url.query.get("options", "")))
        paths = path, *(each.replace("\\", "") for each in asked[-1:])
        meant = (_first_of(each, roles_schema) for each in paths)
        other = next((name for name in meant if name not in (chosen, None)), None)
        if other is None:
            return None
        return Fault(
            file=f"The ledger of schema {chosen} is used",
            problem=f"{other} comes first in the search_path, but no ledger is reached there",
            remedy="Name the schema that you mean, with --schema or schema=",
        )

    def _is_surely_refused(self, error: BaseException) -> bool:
        return not self._driver.closed


def _first_of(search_path: str, roles_schema: str | None) -> str | None:
    """The first schema that the path names. `$user` names one only if the role has one."""
    for quoted, bare in _NAME_IN_PATH.findall(search_path):
        name: str = quoted.replace('""', '"') or bare.encode().lower().decode()  # ASCII alone
        schema = roles_schema if name == "$user" else name
        if schema and schema not in _NEUTRAL_SCHEMAS:
            return schema
    return None
