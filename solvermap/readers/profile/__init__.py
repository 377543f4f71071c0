"""Tables of demand, wind and solar over time."""
