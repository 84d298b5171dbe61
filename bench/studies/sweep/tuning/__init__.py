"""`tune`: a search for the values that make a figure least or greatest, on the sweep's workers."""
