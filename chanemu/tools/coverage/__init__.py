"""Pictures of scenes: coverage, rays and routes."""
