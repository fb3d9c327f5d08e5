"""A program written against a release keeps working."""

import json

import pytest

from marginbook import Ledger
from tests.promises.surface import surface
from tests.web.visitor import client_of

PAGES = [
    "/?known_at=30",
    "/account?account=ALFA&from=2025-03-03&to=2025-03-06",
    "/contract?instrument=COCOA-6.25",
    "/day?date=2025-03-04",
    "/explain?date=2025-03-04&account=ALFA&instrument=COCOA-6.25",
    "/explain?entry=1",
    "/events/1",
    "/search?q=ALFA",
    "/reports",
    "/reports/vm?account=ALFA&offset=1",
    "/downloads/vm.csv",
    "/verify",
]


@pytest.fixture(scope="module")
def then(release):
    return json.loads((release.folder / "surface.json").read_text())


@pytest.fixture(scope="module")
def path(release, tmp_path_factory):
    path = tmp_path_factory.mktemp("released") / "old.db"
    path.write_bytes(release.unpacked("sqlite.db.xz"))
    with Ledger(path) as ledger:
        ledger.rebuild()  # so that the views are today's
    return path


@pytest.fixture(scope="module")
def now(path):
    return surface(path)


def by_place(parameters):
    return [name for name, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]


def required(parameters):
    return {name for name, _, optional in parameters if not optional}


def test_each_class_keeps_its_bases_and_members(then, now):
    for name, old in then["classes"].items():
        assert set(old["bases"]) <= set(now["classes"][name]["bases"]), name
        assert set(old["members"]) <= set(now["classes"][name]["members"]), name


def test_each_call_keeps_its_parameters(then, now):
    calls = [(name, call) for name, old in then["classes"].items() for call in old["calls"]]
    for name, call in calls:
        was, parameters = (each["classes"][name]["calls"][call] for each in (then, now))
        assert {(n, kind) for n, kind, _ in was} <= {(n, kind) for n, kind, _ in parameters}, call
        assert by_place(parameters)[: len(by_place(was))] == by_place(was), call
        assert required(parameters) <= required(was), call


def test_each_command_keeps_its_flags_and_needs_no_more(then, now):
    for command, old in then["commands"].items():
        new = now["commands"][command]
        assert old.keys() <= new.keys(), command
        assert [flag for flag, needed in new.items() if needed and not old.get(flag)] == []


def test_each_route_keeps_its_parameters(then, now):
    for route, parameters in then["routes"].items():
        assert set(parameters) <= set(now["routes"][route]), route


def test_each_page_keeps_its_address(path):
    with Ledger(path) as ledger, client_of(ledger) as client:
        assert [page for page in PAGES if client.get(page).status_code != 200] == []


@pytest.mark.parametrize("kind", ["reports", "views"])
def test_new_columns_go_at_the_end(then, now, kind):
    for name, columns in then[kind].items():
        assert now[kind][name][: len(columns)] == columns, name
