"""The fourth step: what is new or changed becomes events."""
