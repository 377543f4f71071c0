"""Thermal units over many periods, coupled by their ramp limits."""
