"""Fading processes on Doppler time, which counts cycles of the maximum Doppler shift."""
