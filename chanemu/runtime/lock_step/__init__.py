"""The scheduler of networks: radios on one sample clock."""
