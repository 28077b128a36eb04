"""Timed changes and ramps of a block's parameters."""
