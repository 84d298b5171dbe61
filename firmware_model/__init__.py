"""What would run on the microcontroller: integers only, and frames in and out. Internal."""

__all__: list[str] = []
