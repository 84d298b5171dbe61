"""Defaults that `--help` shows, apart from all that is slow to import."""

LATE_BUDGET_MS = 250.0
WAIT_S = 30.0
FALSIFY_RUNS = 500
