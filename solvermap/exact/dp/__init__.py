"""The dynamic programme over units, which bounds many demands in one pass."""
