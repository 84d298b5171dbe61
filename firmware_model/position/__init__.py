"""The firmware of an actuator's own unit: a position loop that runs every millisecond."""
