"""Bit error rates of a reference modem, measured through the streaming blocks."""
