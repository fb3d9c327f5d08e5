"""Ed25519 keys, and heads signed with them."""

import base64
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import orjson
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from marginbook.domain.basics.errors import DamagedLedgerError, UsageError
from marginbook.infrastructure.chain import Head

_FORMAT = "marginbook-checkpoint-1"


def write_keys(name: Path) -> tuple[Path, Path]:
    private, public = Path(f"{name}.key"), Path(f"{name}.pub")
    if existing := next((path for path in (private, public) if path.exists()), None):
        raise UsageError(f"{existing} exists, and a key is never overwritten. Choose another name.")
    key = Ed25519PrivateKey.generate()
    try:
        with open(private, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(
                key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
            )
        public.write_bytes(
            key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
        )
    except OSError as error:
        raise UsageError(f"Cannot write {error.filename}: {error.strerror}.") from error
    return private, public


def signed(head: Head, key: Path) -> bytes:
    private = _key(
        key, lambda data: pem.load_pem_private_key(data, None), Ed25519PrivateKey, "private"
    )
    fields = {
        "format": _FORMAT,
        "position": head.position,
        "head": head.hash,
        "recorded_at": head.recorded_at,
        "signature": base64.b64encode(private.sign(_message(head))).decode(),
    }
    return orjson.dumps(fields, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def signed_head(checkpoint: Path, key: Path) -> Head:
    public = _key(key, pem.load_pem_public_key, Ed25519PublicKey, "public")
    place = f"checkpoint {checkpoint}"
    try:
        fields = orjson.loads(_read(checkpoint))
        if fields["format"] != _FORMAT or not isinstance(fields["position"], int):
            raise ValueError("another format")
        head = Head(fields["position"], fields["head"], fields["recorded_at"])
        public.verify(base64.b64decode(fields["signature"], validate=True), _message(head))
    except InvalidSignature:
        problem = f"its signature does not match {key}: it was changed, or another key signed it"
        raise DamagedLedgerError(place, problem) from None
    except (ValueError, TypeError, KeyError) as error:
        raise DamagedLedgerError(place, f"it cannot be decoded ({error})") from error
    return head


def _message(head: Head) -> bytes:
    return "".join(f"{field}\n" for field in (_FORMAT, *head)).encode()


def _key(path: Path, load: Callable[[bytes], Any], kind: Any, role: str) -> Any:
    try:
        key = load(_read(path))
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, kind):
        raise UsageError(f"{path} is not an Ed25519 {role} key. `marginbook keygen` makes a pair.")
    return key


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from error
