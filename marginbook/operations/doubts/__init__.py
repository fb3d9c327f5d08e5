"""What is allowed, but is more often a slip than meant. Each check adds to a `Warnings`.

They belong to commands: no replay runs them, and no seal holds them.
"""

TAKE_BACK = "Check it. If it is wrong, correct it with --amend, or `undo` its import"
