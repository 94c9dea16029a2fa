# A Dask cluster that is already running. Its workers need the same lostsales, and no shared disk.
#   snakemake --cores 1 --configfile config/dask_scheduler.yaml [my_study.yaml]
dask:
  scheduler: tls://scheduler.example.org:8786
  # scheduler_file: scheduler.json # in place of the address
  tls: # leave out for a tcp:// address
    ca_file: certificates/ca.pem
    cert: certificates/client.pem
    key: certificates/client.key
