"""How terminals move. Positions are metres east, north and up."""
