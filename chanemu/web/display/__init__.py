"""What the page shows, worked out beside the stream and never on its threads."""
