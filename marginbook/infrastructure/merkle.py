"""Merkle trees and inclusion proofs, as section 2.1 of RFC 9162 defines them, with SHA-256."""

import hashlib
from collections.abc import Sequence


def leaf_hash(entry: bytes) -> bytes:
    return hashlib.sha256(b"\x00" + entry).digest()


def _parent(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(b"\x01" + left + right).digest()


class MerkleTree:
    """Built from the leaves up. A last node with no sibling rises as it is, which gives the
    same tree as the RFC's split at the largest power of two."""

    def __init__(self, leaves: Sequence[bytes]) -> None:
        self._levels = [list(leaves)]
        while len(level := self._levels[-1]) > 1:
            pairs = [_parent(*level[i : i + 2]) for i in range(0, len(level) - 1, 2)]
            self._levels.append(pairs + level[2 * len(pairs) :])
        self.size = len(leaves)
        self.root = self._levels[-1][0]

    def path(self, index: int) -> list[bytes]:
        siblings = ((level, (index >> height) ^ 1) for height, level in enumerate(self._levels))
        return [level[sibling] for level, sibling in siblings if sibling < len(level)]


def root_from(leaf: bytes, index: int, size: int, path: Sequence[bytes]) -> bytes | None:
    """The root that a path leads to, or None if it is no path of that leaf in such a tree."""
    if not 0 <= index < size:
        return None
    node, siblings = leaf, list(reversed(path))
    while size > 1:
        if index ^ 1 < size:
            if not siblings:
                return None
            sibling = siblings.pop()
            node = _parent(sibling, node) if index % 2 else _parent(node, sibling)
        index, size = index // 2, (size + 1) // 2
    return None if siblings else node
