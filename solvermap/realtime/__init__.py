"""One demand, solved on the spot from the units' present outputs."""
