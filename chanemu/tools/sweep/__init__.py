"""Running a flowgraph over a grid of settings and seeds."""
