"""Thermal units and cascaded reservoirs together, coupled by the water."""
