"""Profiles: short TOML files that say how one sender's tables are to be read."""
