"""The multipath engine, to which every channel supplies paths."""
