"""Flowgraph, network and timeline files."""
