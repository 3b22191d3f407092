"""The steps of a plan around the search."""
