"""Who may look: anyone on this machine, or whoever has the token."""

import base64
import hashlib
import hmac
import ipaddress
import re
from dataclasses import dataclass, field

from fastapi import HTTPException, Request
from starlette.datastructures import MutableHeaders

from marginbook import UsageError

_HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<name>[\w.-]+))(?::\d+)?", re.ASCII)
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="marginbook", charset="UTF-8"'}


@dataclass(frozen=True, slots=True)
class Access:
    """`host` is the address that the server listens on."""

    host: str
    token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.token and not _is_loopback(self.host):
            raise UsageError(
                f"Other machines could read the ledger at {self.host!r}. "
                "Set MARGINBOOK_TOKEN, or leave out --host.",
                argument="token",
            )

    def check(self, request: Request) -> None:
        host = _HOST_HEADER.fullmatch(request.headers.get("host", ""))
        # Any site can point a name of its own at 127.0.0.1, but it cannot change this header.
        if not host or (_is_loopback(self.host) and not _is_loopback(host["ipv6"] or host["name"])):
            raise HTTPException(400, "The Host header does not name this server.")
        if self.token and not _same(_presented(request), self.token.encode()):
            message = "Give the token as the password, or as 'Authorization: Bearer TOKEN'."
            raise HTTPException(401, message, _CHALLENGE)


def take_forwarded_host(request: Request) -> None:
    """Redirects and the API's next page must name the proxy that the visitor came through."""
    if _HOST_HEADER.fullmatch(host := request.headers.get("x-forwarded-host", "")):
        MutableHeaders(scope=request.scope)["host"] = host


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _presented(request: Request) -> bytes:
    """A browser sends it as a Basic password, which keeps it out of addresses and history."""
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return b""
    return credentials.encode("latin-1") if scheme.lower() == "bearer" else b""


def _same(presented: bytes, token: bytes) -> bool:
    # Digests are of one length, so not even the token's length shows in the time taken.
    return hmac.compare_digest(hashlib.sha256(presented).digest(), hashlib.sha256(token).digest())
