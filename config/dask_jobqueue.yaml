# Dask workers through a job queue. Needs: pip install dask-jobqueue
#   snakemake --cores 1 --configfile config/dask_jobqueue.yaml [my_study.yaml]
# The scheduler runs here and the workers connect to it, over TLS with keys made for the run.
dask:
  jobqueue: slurm # or pbs, sge, lsf, htcondor, oar, moab
  jobs: 4
  job_options: # passed to dask_jobqueue's cluster class
    cores: 2
    memory: 12GB # a case may use 70% of it, or max_memory if that is less
    walltime: "02:00:00"
    # queue: compute
    # account: my_project
    # interface: ib0
