"""Buildings, maps and the ray tracer. Positions are metres east, north and up."""
