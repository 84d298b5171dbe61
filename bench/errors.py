"""The two ways in which the bench, as opposed to the thing under test, can fail."""

__all__ = ["BenchError", "InputError"]


class InputError(ValueError):
    """A file, key or option is wrong. The message names which, and why. Exit status 2."""


class BenchError(RuntimeError):
    """The bench could not do its job: a link was lost, or a controller broke. Exit status 3."""
