"""The steps of a day, by subject. Each is a function of a `Day`, listed in `schedule.py`."""
