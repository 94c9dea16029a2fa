from lostsales.engine.versions import solver_version
from lostsales.pipeline.config import read_config
from lostsales.pipeline.snakefile import collector_version, config_errors, renderer_version

with config_errors():
    STUDY = read_config(config)

GRIDS = [name for name in STUDY.names if name not in STUDY.plans]

# Snakemake does not see an edit to an imported module, so rules carry its hash as a parameter.
SOLVER = solver_version()
COLLECTOR = collector_version()
RENDERER = renderer_version()


wildcard_constraints:
    name=r"[\w-]+",
    shard=r"[0-9a-f]+",


def any_of(names):
    """A pattern that matches these names alone."""
    return "|".join(names) or "(?!)"


def figures_of_a_study():
    return report(
        directory("results/figures/{name}"),
        patterns=["{figure}.png"],
        caption="../report/figure.rst",
        category="Figures",
        subcategory="{name}",
    )


def study_config(wildcards):
    if wildcards.name not in STUDY.names:
        raise WorkflowError(f"no study is named {wildcards.name!r}; choose from {STUDY.names}")
    return STUDY.describe(wildcards.name)


def study_inputs(wildcards):
    name = wildcards.name
    shards = [f"results/shards/{name}.{shard}.txt" for shard in STUDY.shards(name)]
    return shards + STUDY.input_files(name)


def dataset_threads(wildcards):
    """A study of any size takes all cores, so that no other shares the memory limit with it."""
    cores = STUDY.shard_threads if STUDY.shard_seconds else workflow.cores
    solves_here = STUDY.cluster.local and not STUDY.shards(wildcards.name)
    return cores if solves_here and not STUDY.is_small(wildcards.name, cores) else 1


def shard_of(wildcards):
    return STUDY.shards(wildcards.name)[wildcards.shard]


def shard_threads(wildcards):
    return shard_of(wildcards).threads


def shard_memory(wildcards, attempt):
    return shard_of(wildcards).mem_mb * attempt


def shard_minutes(wildcards, attempt):
    return shard_of(wildcards).minutes * attempt


def job_memory(wildcards, attempt):
    return 2000 * attempt
