# snakemake --profile workflow/profiles/slurm
# Needs: pip install snakemake-executor-plugin-slurm, and a folder that the nodes share.
executor: slurm
jobs: 100 # the most jobs in the queue at once
retries: 2 # each retry asks for more memory and time
latency-wait: 60 # seconds to wait for a file to appear on a network disk
rerun-incomplete: true

# `--config` on the command line replaces this list, so repeat these two there.
config:
  - shard_seconds=600 # the work in one job; a larger case gets a job of its own
  - shard_threads=8 # the most threads for such a case; at most a node's cores

# Shards work out their own memory and time. These are for the jobs that collect results.
default-resources:
  mem_mb: 2000
  runtime: 60 # minutes
  # slurm_partition: compute
  # slurm_account: my_project

# Where the cluster keeps no accounting database:
# slurm-status-command: squeue
# slurm-no-account: true
