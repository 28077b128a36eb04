"""Physics and statistics, with no streaming."""
