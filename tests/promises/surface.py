"""What a program can rely on, as plain data. It runs on any release."""

import dataclasses
import inspect

import sqlalchemy as sa

import marginbook
from marginbook.cli.app import app
from marginbook.web.access import Access
from marginbook.web.app import create_app

VIEWS = [f"marginbook_{name}" for name in ("vm", "positions", "postings", "balances")]


def surface(path):
    """`path` is a SQLite ledger."""
    with marginbook.Ledger(path) as ledger:
        return {
            "classes": {name: _class(getattr(marginbook, name)) for name in marginbook.__all__},
            "commands": _commands(),
            "routes": _routes(ledger),
            "reports": {
                name: list(map(list, ledger.report(name, account="ALFA").columns.items()))
                for name in ledger.REPORTS
            },
            "views": _views(path),
        }


def _class(kind):
    public = [name for name in dir(kind) if not name.startswith("_")]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    calls = {name: getattr(kind, name) for name in ("__init__", *public)}
    return {
        "bases": [base.__name__ for base in kind.__mro__ if base.__name__ in marginbook.__all__],
        "members": sorted({*public, *(field.name for field in fields)}),
        "calls": {name: _parameters(c) for name, c in calls.items() if inspect.isfunction(c)},
    }


def _parameters(call):
    """Each as its name, its kind, and whether it may be left out."""
    return [
        [p.name, p.kind.name, p.default is not p.empty or p.kind.name.startswith("VAR")]
        for p in inspect.signature(call).parameters.values()
    ]


def _commands():
    return {
        name: {flag: p.required for p in command.params for flag in _flags(p)}
        for name, command in {"": app, **app.commands}.items()
    }


def _flags(parameter):
    return [flag if flag.startswith("-") else "ARGUMENT" for flag in parameter.opts]


def _routes(ledger):
    application = create_app(ledger, Access("127.0.0.1", None))
    return {
        path: sorted(p["name"] for p in methods["get"].get("parameters", ()))
        for path, methods in application.openapi()["paths"].items()
    }


def _views(path):
    engine = sa.create_engine(f"sqlite:///{path}")
    try:
        return {view: [c["name"] for c in sa.inspect(engine).get_columns(view)] for view in VIEWS}
    finally:
        engine.dispose()
