"""Watching and steering a run: descriptions, changes and logs."""
