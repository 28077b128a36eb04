"""Compiling and caching kernels, and the explicit vectors that they are written with."""
