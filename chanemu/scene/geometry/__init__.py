"""Buildings and materials, and the walls and corners that they make."""
