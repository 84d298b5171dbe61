"""Every signal and figure of a run, declared once."""
