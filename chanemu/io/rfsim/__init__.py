"""OpenAirInterface's rfsimulator: timestamped blocks of 16-bit samples on one TCP connection."""
