"""What is allowed, but is more often a slip than meant. Each check adds to a `Warnings`.

They belong to commands: no replay runs them, and no seal holds them.
"""

# An amendment would not do: a row with another date or key is recorded beside the wrong one.
TAKE_BACK = "If it is wrong, mend the file; if it was recorded, first `undo` its import"
