"""Streams samples through compiled steps, among them the multipath filter of every channel."""
