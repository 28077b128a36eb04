"""The scheduler of flowgraphs: each source is read as fast as its sinks allow."""
