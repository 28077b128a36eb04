"""What every layer shares: errors, units, declared parameters and the stream's own types."""
