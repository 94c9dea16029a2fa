# Finished cases go into results/store/, which no rule declares: Snakemake would delete it.


rule solve_shard:
    """Solve one cluster job's share of an experiment into the store."""
    output:
        "results/shards/{name}.{shard}.txt",
    log:
        "results/logs/{name}.{shard}.log",
    benchmark:
        "results/benchmarks/{name}.{shard}.tsv"
    conda:
        "../envs/lostsales.yaml"
    threads: shard_threads
    resources:
        mem_mb=shard_memory,
        runtime=shard_minutes,
    params:
        solver=SOLVER,
    script:
        "../scripts/solve_shard.py"


rule dataset:
    """Solve on Dask whatever the store lacks, and collect one study into NetCDF."""
    input:
        study_inputs,
    output:
        dataset="results/datasets/{name}.nc",
        remarks="results/remarks/{name}.txt",
    log:
        "results/logs/{name}.log",
    benchmark:
        "results/benchmarks/{name}.tsv"
    conda:
        "../envs/lostsales.yaml"
    threads: dataset_threads
    resources:
        mem_mb=job_memory,
    params:
        study=study_config,
        solver=SOLVER,
        collector=COLLECTOR,
    script:
        "../scripts/dataset.py"
