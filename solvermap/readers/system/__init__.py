"""The tables of a fleet: units, costs, losses and reservoirs."""
