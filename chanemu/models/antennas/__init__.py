"""Antenna elements, their patterns, and arrays of them."""
