"""Researchers' instances, checkpoints, and reading and writing any file safely."""
