"""Recordings and pipes: SigMF, raw IQ, WAV and other audio files."""
