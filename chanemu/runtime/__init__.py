"""Flowgraphs: wiring, scheduling, pacing, statistics and the TOML form."""
