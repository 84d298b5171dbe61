"""Sizing: from a vehicle's data to a checked clutch, and to the simulator's parameters."""
