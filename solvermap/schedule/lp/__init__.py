"""Linear programmes over many periods: relaxations for bounds, and local models for SLP."""
