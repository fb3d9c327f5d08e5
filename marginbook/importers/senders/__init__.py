"""Files whose sender sets their shape: FIX, MOEX, central banks, product terms."""
