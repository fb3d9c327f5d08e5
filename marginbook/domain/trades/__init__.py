"""What an arriving trade row does to the trades that are recorded. Start at row_outcomes.py."""
