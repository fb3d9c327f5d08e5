"""FX and metals: the terms of a deal, and what a day's deals oblige."""
