"""Power-delay profiles: the standard ones, and users' own."""
