"""Dates, numbers, titles and words as people write them."""
