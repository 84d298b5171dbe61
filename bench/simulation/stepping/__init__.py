"""Running the compiled loops from Python."""
