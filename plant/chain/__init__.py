"""Inertias joined by friction elements and springs: one solver for bare chains and the vehicle."""
