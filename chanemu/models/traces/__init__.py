"""Traces: the paths of a channel as plain arrays over time."""
