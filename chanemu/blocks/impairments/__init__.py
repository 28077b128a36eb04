"""What real radios do to a signal, one block to a file."""
