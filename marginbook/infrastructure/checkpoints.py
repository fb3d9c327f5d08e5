"""Ed25519 keys, and the checkpoints signed with them."""

import base64
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, cast

import orjson
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from marginbook.domain.basics.errors import DamagedLedgerError, UsageError
from marginbook.infrastructure.chain import Head
from marginbook.infrastructure.files import read_file, write_new

Fields: TypeAlias = dict[str, Any]

_HEAD, PERIOD = "marginbook-checkpoint-1", "marginbook-period-1"
# The signed message is these fields, each on a line.
_SIGNED = {
    _HEAD: ("format", "position", "head", "recorded_at"),
    PERIOD: ("format", "position", "head", "recorded_at", "start", "end", "size", "root"),
}
_WHOLE = "position", "size"


def write_keys(name: Path) -> tuple[Path, Path]:
    private, public = Path(f"{name}.key"), Path(f"{name}.pub")
    if existing := next((path for path in (private, public) if path.exists()), None):
        raise UsageError(f"{existing} exists, and a key is never overwritten. Choose another name.")
    key = Ed25519PrivateKey.generate()
    secret = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    write_new(private, secret, mode=0o600)
    try:
        write_new(public, _public_half(key))
    except BaseException:
        private.unlink()  # half a pair would only block the next try
        raise
    return private, public


def _public_half(key: Ed25519PrivateKey) -> bytes:
    return key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)


class Signer:
    """Reads its key at once, so that a wrong one is refused before any long work."""

    def __init__(self, key: Path) -> None:
        load = partial(pem.load_pem_private_key, password=None)
        self._key: Ed25519PrivateKey = _key(key, load, Ed25519PrivateKey, "private")
        self.public_key = self._key.public_key().public_bytes_raw().hex()

    def public_key_file(self) -> bytes:
        return _public_half(self._key)

    def sign(self, message: bytes) -> str:
        return base64.b64encode(self._key.sign(message)).decode()

    def checkpoint(self, head: Head, **period: str | int) -> Fields:
        """With `period`, it signs a tree of statements too."""
        fields = {"format": PERIOD if period else _HEAD, "position": head.event_number}
        fields |= {"head": head.hash, "recorded_at": head.recorded_at, **period}
        return fields | {"signature": self.sign(_message(fields))}


def is_signed(message: bytes, signature: str, key_in_hex: str) -> bool:
    try:
        public = Ed25519PublicKey.from_public_bytes(bytes.fromhex(key_in_hex))
        public.verify(decoded := base64.b64decode(signature, validate=True), message)
    except (InvalidSignature, ValueError):
        return False
    return base64.b64encode(decoded).decode() == signature


def signed_fields(fields: Fields, key: Path, place: str) -> Fields:
    """The signature and the fields that it covers, once it is found good."""
    public = public_key(key)
    with decoding(place):
        signature = base64.b64decode(fields["signature"], validate=True)
        if base64.b64encode(signature).decode() != fields["signature"]:
            raise ValueError("its signature is misspelled")
        try:
            public.verify(signature, _message(fields))
        except InvalidSignature:
            problem = (
                f"its signature does not match {key}: it was changed, or another key signed it"
            )
            raise DamagedLedgerError(place, problem) from None
        return {name: fields[name] for name in (*_SIGNED[fields["format"]], "signature")}


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """A file whose signature is good. It covers the `fields` that its format names, no others."""

    place: str
    fields: Fields

    @classmethod
    def read(cls, file: Path, key: Path) -> "Checkpoint":
        place = f"checkpoint {file}"
        fields = read_fields(file, place)
        if "proof" in fields:
            raise UsageError(f"{file} is one statement. `marginbook check-statement` checks it.")
        signed_fields(fields, key, place)
        return cls(place, fields)

    @property
    def is_of_a_period(self) -> bool:
        return bool(self.fields["format"] == PERIOD)

    @property
    def head(self) -> Head:
        return Head(self.fields["position"], self.fields["head"], self.fields["recorded_at"])


def as_file(fields: Fields) -> bytes:
    return orjson.dumps(fields, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def read_fields(file: Path, place: str) -> Fields:
    """Refuses JSON that two readers could take differently: a repeated key, or a float."""

    def unique(pairs: list[tuple[str, Any]]) -> Fields:
        if len(fields := dict(pairs)) < len(pairs):
            raise ValueError("a field is given twice")
        return fields

    def refuse(number: str) -> None:
        raise ValueError(f"{number[:20]} is not in quotes")

    with decoding(place):
        text = read_file(file)
        found = json.loads(
            text, object_pairs_hook=unique, parse_float=refuse, parse_constant=refuse
        )
        if not isinstance(found, dict):
            raise ValueError("another format")
        return found


@contextmanager
def decoding(place: str) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise DamagedLedgerError(place, f"it cannot be decoded (it lacks {error})") from error
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise DamagedLedgerError(place, f"it cannot be decoded ({error})") from error


def _message(fields: Fields) -> bytes:
    names = _SIGNED.get(fields["format"])
    if not names or any(type(fields[n]) is not (int if n in _WHOLE else str) for n in names):
        raise ValueError("another format")
    return "".join(f"{fields[name]}\n" for name in names).encode()


def public_key(key: Path) -> Ed25519PublicKey:
    return cast("Ed25519PublicKey", _key(key, pem.load_pem_public_key, Ed25519PublicKey, "public"))


def public_key_in_hex(key: Path) -> str:
    return public_key(key).public_bytes_raw().hex()


def _key(path: Path, load: Callable[[bytes], Any], kind: Any, role: str) -> Any:
    content = read_file(path)
    if role == "private" and b"ENCRYPTED" in content.partition(b"KEY-----")[0]:
        message = f"{path} is encrypted with a passphrase, which marginbook cannot ask for."
        raise UsageError(f"{message} `openssl pkey -in {path} -out NAME.key` makes a plain copy.")
    try:
        key = load(content)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, kind):
        raise UsageError(f"{path} is not an Ed25519 {role} key. `marginbook keygen` makes a pair.")
    return key
