"""From cases, through Dask, to results in the store."""
