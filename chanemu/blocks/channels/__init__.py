"""Blocks that stream a channel model through the multipath engine."""
