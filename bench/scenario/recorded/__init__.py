"""Other people's recordings under the names of our trace."""
