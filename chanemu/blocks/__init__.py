"""Stateful stream blocks, one to a file."""
