"""What chanemu knows of each cellular stack: its levels, and its command line."""
