"""The kinds of instrument: futures and FX."""
