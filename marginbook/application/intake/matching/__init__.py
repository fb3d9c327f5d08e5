"""The third step: each row against what stands under its key."""
