"""`chanemu demo`."""
