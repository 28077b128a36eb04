"""Buildings from map files, as people export them."""
