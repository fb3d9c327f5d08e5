"""Realised and open results: positions as lots, matched first in, first out."""
