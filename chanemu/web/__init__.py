"""The HTTP API and the web page of a running channel. They need the extra `web`."""
