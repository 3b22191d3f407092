"""The last step: typed results become sentences, JSON and tables."""
