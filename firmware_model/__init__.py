"""What would run on the microcontroller: integers only, and frames in and out. Internal."""

__all__: list[str] = []

# Rises with each release whose controller answers the same frames differently. Runs record it, and
# a run that records none was made by version 1.
CONTROLLER_VERSION = 4
