"""Local search: from any start to a balanced local optimum, and its marginal cost."""
