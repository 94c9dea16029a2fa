# snakemake --profile workflow/profiles/generic
# For PBS, SGE and LSF. Needs: pip install snakemake-executor-plugin-cluster-generic, and a folder
# that the nodes share. Keep the three commands for your scheduler, and add its queue or account.
executor: cluster-generic

# PBS Pro or OpenPBS
cluster-generic-submit-cmd: "qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))"
cluster-generic-status-cmd: sh workflow/profiles/generic/status.sh pbs
cluster-generic-cancel-cmd: qdel

# SGE, which counts memory for each slot. Where your site demands h_vmem, which limits address
# space and not use, add 4000 MB to the job's memory for it.
# cluster-generic-submit-cmd: "qsub -terse -V -cwd -pe smp {threads} -l mem_free=$(({resources.mem_mb} / {threads} + 1))M -l h_rt=$(({resources.runtime} * 60))"
# cluster-generic-status-cmd: sh workflow/profiles/generic/status.sh sge
# cluster-generic-cancel-cmd: qdel

# LSF. bsub prints a sentence, from which sed takes the job's number.
# cluster-generic-submit-cmd: "submit() {{ said=$(bsub -n {threads} -R 'span[hosts=1]' -M {resources.mem_mb}MB -W {resources.runtime} \"$1\") && echo \"$said\" | sed -n 's/^Job <\\([0-9]*\\)>.*/\\1/p'; }}; submit"
# cluster-generic-status-cmd: sh workflow/profiles/generic/status.sh lsf
# cluster-generic-cancel-cmd: bkill

jobs: 100 # the most jobs in the queue at once
retries: 2 # each retry asks for more memory and time
latency-wait: 60 # seconds to wait for a file to appear on a network disk
rerun-incomplete: true

# `--config` on the command line replaces this list, so repeat these two there.
config:
  - shard_seconds=600 # the work in one job; a larger case gets a job of its own
  - shard_threads=8 # the most threads for such a case; at most a node's cores

default-resources:
  mem_mb: 2000
  runtime: 60 # minutes
