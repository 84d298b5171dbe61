"""Running a user's controller, in Python, in C or as an FMU, in place of the firmware model."""
