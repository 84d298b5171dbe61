"""Property-based testing: hypothesis strategies and a pytest plugin."""
