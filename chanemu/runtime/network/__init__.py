"""Networks: radios on one sample clock, and a channel for each link between them."""
