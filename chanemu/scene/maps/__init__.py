"""Buildings from map files or a generated city, and transmitter sites among them."""
