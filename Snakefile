# The workflow lives in workflow/, as the Snakemake workflow catalog expects.
include: "workflow/Snakefile"


rule default:
    default_target: True
    input:
        rules.all.input,
    localrule: True
