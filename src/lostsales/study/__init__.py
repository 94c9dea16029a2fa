"""From a config to cases, and from their results to an xarray dataset."""
