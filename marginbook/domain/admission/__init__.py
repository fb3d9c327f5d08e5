"""Whether a fact may be recorded. Applied on the way in, never on replay."""
