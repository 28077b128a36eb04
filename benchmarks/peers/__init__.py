"""Outside programs to compare with. Those that are absent are left out."""
