"""Studies: checking given dispatches, and comparing optimizers against the proven optimum."""
