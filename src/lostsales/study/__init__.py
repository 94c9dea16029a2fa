"""From a config to cases, through Dask and the store, to an xarray dataset."""
