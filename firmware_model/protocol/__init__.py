"""The DBC file, the codec that follows from it, and end-to-end protection."""
