"""The ZeroMQ radios of srsRAN 4G, srsRAN Project and OpenAirInterface."""
