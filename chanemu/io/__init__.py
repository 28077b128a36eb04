"""Where samples enter and leave: files, pipes, ZeroMQ and generated signals."""
