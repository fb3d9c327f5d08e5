"""Guesses at what nobody has declared. Other code uses only the names that are listed here.

A `check_` function refuses or warns of the rows that unread text speaks against. The others say
what a title, a phrase or a line is taken for. Their words are in part 3 of `vocabulary.toml`.
"""

from marginbook.importers.guessing.cash_hints import check_cash
from marginbook.importers.guessing.fee_columns import fee_places, is_fee
from marginbook.importers.guessing.headings import check_opening, zone_in
from marginbook.importers.guessing.non_data_rows import NonData, RecordShape, is_caption
from marginbook.importers.guessing.phrases import Status, direction_of, status_of
from marginbook.importers.guessing.unknown_columns import check_rows
from marginbook.importers.guessing.unknown_titles import check_fills, is_like_a_figure

__all__ = ["NonData", "RecordShape", "Status"]
__all__ += ["check_cash", "check_fills", "check_opening", "check_rows"]
__all__ += ["direction_of", "status_of", "zone_in"]
__all__ += ["fee_places", "is_caption", "is_fee", "is_like_a_figure"]
