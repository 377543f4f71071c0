"""Steady maps: dispatches that move little from row to row, each within a premium of its bound."""
