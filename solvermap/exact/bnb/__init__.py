"""Branch and bound on the Lagrangian dual of the power balance."""
