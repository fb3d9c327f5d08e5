import json
from urllib.parse import unquote

import pytest
from click.testing import CliRunner

from marginbook import Ledger
from marginbook.cli.app import app
from tests.web.visitor import EARLIER_VM, FIGURE, RESTATED_VM


def printed(demo, command, options):
    words = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    result = CliRunner().invoke(app, [*command, *words, "--format=json", f"--ledger={demo.path}"])
    assert result.exit_code == 0, result.output
    return result.stdout_bytes


@pytest.mark.parametrize("name", Ledger.REPORTS)
def test_a_report_is_the_commands_json_byte_for_byte(client, demo, name):
    options = {"account": "ALFA", "from": "2025-03-05", "to": "2025-03-13"}
    response = client.get(f"/api/reports/{name}", params=options)
    assert response.headers["content-type"] == "application/json"
    assert response.content == printed(demo, ["report", name], options)
    assert "link" not in response.headers


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("status", {}),
        ("status", {"known_at": 0}),
        ("explain", FIGURE),
        ("explain", {"entry": 1}),
        ("explain", {"date": "2025-03-12", "account": "ALFA"}),
    ],
)
def test_status_and_explain_are_the_commands_json(client, demo, command, options):
    response = client.get(f"/api/{command}", params=options)
    assert response.json() == json.loads(printed(demo, [command], options))


def test_known_at_takes_a_position_or_a_time(client, demo):
    def vm(known_at):
        return client.get("/api/explain", params=FIGURE | {"known_at": known_at}).json()["vm"]

    earlier = demo.ledger.status(known_at=demo.before_correction)
    assert vm(earlier.position) == vm(earlier.recorded_at) == EARLIER_VM.replace(",", "")
    assert vm("9999-01-01T00:00:00+03:00") == RESTATED_VM.replace(",", "")


@pytest.mark.parametrize("name", ["postings", "events"])
def test_links_page_through_a_report_at_one_position(client, demo, name):
    response = client.get(f"/api/reports/{name}?account=BETA&limit=20")
    pages = [response.json()]
    while "next" in response.links:
        assert f"known_at={demo.ledger.status().position}" in response.links["next"]["url"]
        response = client.get(response.links["next"]["url"])
        pages.append(response.json())
    whole = json.loads(printed(demo, ["report", name], {"account": "BETA"}))
    assert len(pages) > 2
    assert pages == [whole[start : start + 20] for start in range(0, len(whole), 20)]


def test_a_filter_that_does_not_apply_is_told_in_a_header(client):
    response = client.get("/api/reports/prices?account=ALFA")
    assert "no 'account' filter" in response.headers["marginbook-notice"]


def test_a_notice_that_repeats_a_name_fits_in_a_header(client):
    response = client.get("/api/reports/vm", params={"instrument": "КАКАО"})
    assert "КАКАО" in unquote(response.headers["marginbook-notice"])


@pytest.mark.parametrize(
    ("name", "options"),
    [("trades", {"trade": "1012"}), ("events", {"since": 40}), ("vm", {"sort": "-vm"})],
)
def test_the_api_and_downloads_take_trade_since_and_sort(client, demo, name, options):
    rows = client.get(f"/api/reports/{name}", params=options).json()
    assert rows == json.loads(demo.ledger.report(name, **options).to_bytes("json"))
    assert [] != rows != client.get(f"/api/reports/{name}").json()
    download = client.get(f"/downloads/{name}.csv", params=options)
    assert download.content == demo.ledger.report(name, **options).to_bytes("csv")


def test_openapi_names_the_routes_and_the_commands_options(client):
    paths = client.get("/openapi.json").json()["paths"]
    assert {path: list(methods) for path, methods in paths.items()} == {
        "/api/reports/{name}": ["get"],
        "/api/explain": ["get"],
        "/api/status": ["get"],
    }
    names = {parameter["name"] for parameter in paths["/api/reports/{name}"]["get"]["parameters"]}
    filters = {name for report in Ledger.REPORTS for name in Ledger.filters_of(report)}
    assert names == filters | {"name", "under", "known_at", "sort", "offset", "limit"}
