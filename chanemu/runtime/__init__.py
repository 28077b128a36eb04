"""Runs flowgraphs and networks: two schedulers, with one life cycle, pacing and statistics."""
