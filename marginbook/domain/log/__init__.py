"""The events, and the aggregates that replay them."""
