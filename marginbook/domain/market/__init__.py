"""The facts as they were known at one moment, and the rates that follow from them."""
