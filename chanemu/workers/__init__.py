"""Running many pieces of work at once, on the local cores or on a Dask cluster."""
