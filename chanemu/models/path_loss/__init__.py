"""The median loss between two places, and the shadowing about it."""
