"""What is wired to what: topology, checks, and the pipeline that runs blocks."""
