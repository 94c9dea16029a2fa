# These rules read datasets alone. They are light, so they stay off the cluster's queue.


rule tables:
    input:
        "results/datasets/{name}.nc",
    output:
        report("results/tables/{name}.csv", caption="../report/table.rst", category="Tables"),
        "results/tables/{name}.md",
        "results/tables/{name}.tex",
    params:
        table="systems",
        renderer=RENDERER,
    localrule: True
    log:
        "results/logs/{name}.tables.log",
    conda:
        "../envs/lostsales.yaml"
    script:
        "../scripts/tables.py"


rule other_tables:
    input:
        "results/datasets/{name}.nc",
    output:
        report(
            "results/tables/{name}.{table}.csv", caption="../report/table.rst", category="Tables"
        ),
        "results/tables/{name}.{table}.md",
        "results/tables/{name}.{table}.tex",
    wildcard_constraints:
        table="policies|backtest",
    params:
        table="{table}",
        renderer=RENDERER,
    localrule: True
    log:
        "results/logs/{name}.{table}.log",
    conda:
        "../envs/lostsales.yaml"
    script:
        "../scripts/tables.py"


rule plan_files:
    input:
        "results/datasets/{name}.nc",
    output:
        report("results/plans/{name}.csv", caption="../report/table.rst", category="Plans"),
        "results/plans/{name}.xlsx",
    params:
        renderer=RENDERER,
    localrule: True
    log:
        "results/logs/{name}.plan.log",
    conda:
        "../envs/lostsales.yaml"
    script:
        "../scripts/plan_files.py"


rule figures:
    input:
        "results/datasets/{name}.nc",
    output:
        report(
            directory("results/figures/{name}"),
            patterns=["{figure}.png"],
            caption="../report/figure.rst",
            category="Figures",
            subcategory="{name}",
        ),
    params:
        renderer=RENDERER,
    localrule: True
    log:
        "results/logs/{name}.figures.log",
    conda:
        "../envs/lostsales.yaml"
    script:
        "../scripts/figures.py"


rule check_published:
    input:
        expand("results/datasets/{name}.nc", name=STUDY.experiments),
    output:
        cells=report(
            "results/checks/published.csv", caption="../report/published.rst", category="Checks"
        ),
        remarks="results/checks/published.txt",
    params:
        renderer=RENDERER,
    localrule: True
    log:
        "results/logs/published.check.log",
    conda:
        "../envs/lostsales.yaml"
    script:
        "../scripts/check_published.py"


rule report_page:
    input:
        datasets=expand("results/datasets/{name}.nc", name=STUDY.names),
        figures=expand("results/figures/{name}", name=STUDY.names),
    output:
        report("results/report.html", caption="../report/page.rst", category="Report"),
    params:
        renderer=RENDERER,
    localrule: True
    log:
        "results/logs/report.page.log",
    conda:
        "../envs/lostsales.yaml"
    script:
        "../scripts/report_page.py"
