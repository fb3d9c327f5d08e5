"""The intraday run: the days that wait are cleared in memory, at prices that are not recorded."""
