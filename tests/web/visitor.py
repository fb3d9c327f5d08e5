"""What the browser's tests share: a client, a reader of pages, and a few known figures."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from html.parser import HTMLParser
from pathlib import Path
from typing import NamedTuple

from fastapi.testclient import TestClient

from marginbook import Ledger
from marginbook.web.access import Access
from marginbook.web.app import create_app

# On this day ALFA carried 40 from 422.40 and sold 10 at 424.10; W / R = 8.7307 / 0.05.
FIGURE = {"date": "2025-03-12", "account": "ALFA", "instrument": "FO-03.25"}
EARLIER_VM = "41,994.50"  # settled at 429.85: 40 × 1300.87 − 10 × 1004.03
RESTATED_VM = "15,802.40"  # settled at 424.85: 40 × 427.80 − 10 × 130.96

# Cocoa's tick and its value are 0.1 and 1 RUB, so a point is worth 10 RUB a contract.
TRADES = "trade_id,date,instrument,buyer,seller,quantity,price\n"
PRICES = "date,instrument,settlement_price\n"


class Demo(NamedTuple):
    ledger: Ledger
    path: Path
    before_correction: int


def client_of(ledger, host="127.0.0.1", token=None):
    """It calls the application directly, so nothing listens on `host`."""
    return TestClient(create_app(ledger, Access(host, token)), base_url="http://localhost")


@contextmanager
def serving(path, *options, **environment):
    """`marginbook serve` on a free loopback port: its process and its address."""
    command = [sys.executable, "-m", "marginbook", "serve", "--ledger", str(path), "--port", "0"]
    environment = os.environ | {"MARGINBOOK_TOKEN": ""} | environment
    with subprocess.Popen(
        [*command, *options],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        encoding="utf-8",
    ) as server:
        try:
            announcement = server.stdout.readline()
            address = re.search(r"http://127\.0\.0\.1:\d+", announcement)
            assert address, announcement
            yield server, address[0]
        finally:
            server.send_signal(signal.SIGTERM)


class Html(HTMLParser):
    """A page's text, tags, links, and the rows and totals of each table by its label."""

    def __init__(self, response, status=200):
        super().__init__()
        assert response.status_code == status, response.text
        assert response.headers["content-type"] == "text/html; charset=utf-8"
        self.text, self.tags, self.links, self.tables, self.fields = "", set(), [], {}, {}
        self.totals, self._open = {}, {}
        self.feed(response.text)
        self.text = " ".join(self.text.split())

    def link(self, text):
        return next(address for words, address in self.links if words == text)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.text += " " * (tag in ("td", "dt", "dd", "mark", "small"))
        self._open[tag] = len(self.text), attributes
        if attributes.get("role") == "region":
            label = attributes["aria-label"].removesuffix(": table")
            self._rows = self.tables[label] = []
            self._totals = self.totals[label] = []
        if tag == "input":
            self.fields[attributes["name"]] = attributes.get("value")

    def handle_endtag(self, tag):
        start, attributes = self._open.pop(tag) if tag in self._open else (0, {})
        text = " ".join(self.text[start:].split()) if tag in ("a", "tr") else None
        if tag == "a":
            self.links.append((text, attributes["href"]))
        if tag == "tr" and "tbody" in self._open:
            self._rows.append(text)
        if tag == "tr" and "tfoot" in self._open:
            self._totals.append(text)

    def handle_data(self, data):
        self.text += data
