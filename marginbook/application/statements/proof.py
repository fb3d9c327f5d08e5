"""How statements become the leaves of one signed tree."""

import hmac
from collections.abc import Sequence
from typing import Any

import orjson

from marginbook.infrastructure.merkle import MerkleTree, leaf_hash

# A client sees the tree's size. Blank leaves keep it from telling how many clients there are.
_SMALLEST_TREE = 1024


def salt(seed: bytes, account: str) -> bytes:
    """The salt keeps a client from testing guesses at the statement next to its own."""
    return hmac.digest(seed, f"account\n{account}".encode(), "sha256")


def leaf(its_salt: bytes, statement: dict[str, Any]) -> bytes:
    return leaf_hash(its_salt + orjson.dumps(statement, option=orjson.OPT_SORT_KEYS))


def with_document(statement: dict[str, Any], format: str, sha256: str) -> dict[str, Any]:
    return statement | {"document": {"format": format, "sha256": sha256}}


def tree_of(seed: bytes, leaves: Sequence[bytes]) -> tuple[MerkleTree, dict[bytes, int]]:
    """The tree, and each leaf's index. The order is that of the hashes, so it tells nothing."""
    size = max(_SMALLEST_TREE, 1 << (len(leaves) - 1).bit_length())
    blanks = (hmac.digest(seed, b"blank\n%d" % n, "sha256") for n in range(size - len(leaves)))
    ordered = sorted([*leaves, *map(leaf_hash, blanks)])
    return MerkleTree(ordered), {hashed: index for index, hashed in enumerate(ordered)}
