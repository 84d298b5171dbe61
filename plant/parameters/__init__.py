"""Frozen, range-checked parameters. Each is declared once; files, forms and docs derive from it."""
