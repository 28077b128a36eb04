"""Probes a channel from outside, and holds what it measures against theory."""
