"""ZeroMQ sources and sinks, wire-compatible with GNU Radio 3.10."""
