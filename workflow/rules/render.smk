# These rules read datasets alone. They are light, so they stay off the cluster's queue. A job
# costs a second of imports, so each one renders all that it can from the dataset it has opened.


rule render:
    """Write the tables and draw the figures of an experiment."""
    input:
        "results/datasets/{name}.nc",
    output:
        csv=report("results/tables/{name}.csv", caption="../report/table.rst", category="Tables"),
        markdown="results/tables/{name}.md",
        latex="results/tables/{name}.tex",
        gaps_csv="results/tables/{name}.gaps.csv",
        gaps_markdown="results/tables/{name}.gaps.md",
        gaps_latex="results/tables/{name}.gaps.tex",
        figures=figures_of_a_study(),
    log:
        "results/logs/{name}.render.log",
    wildcard_constraints:
        name=any_of(GRIDS),
    localrule: True
    conda:
        "../envs/lostsales.yaml"
    params:
        renderer=RENDERER,
    script:
        "../scripts/render.py"


rule render_plan:
    """Write a plan as CSV, a workbook, a page and order files, and draw its figures."""
    input:
        "results/datasets/{name}.nc",
    output:
        # `update` keeps Snakemake from removing a file before a user's changes to it are saved.
        csv=report(
            update("results/plans/{name}.csv"), caption="../report/table.rst", category="Plans"
        ),
        xlsx=update("results/plans/{name}.xlsx"),
        page=update("results/plans/{name}.html"),
        orders=update(directory("results/plans/{name}.orders")),
        figures=figures_of_a_study(),
    log:
        "results/logs/{name}.render.log",
    wildcard_constraints:
        name=any_of(STUDY.plans),
    localrule: True
    conda:
        "../envs/lostsales.yaml"
    params:
        renderer=RENDERER,
    script:
        "../scripts/render_plan.py"


rule comparison_table:
    """Write the table of an experiment's policies, or of a plan's backtest."""
    input:
        "results/datasets/{name}.nc",
    output:
        csv=report(
            "results/tables/{name}.{table}.csv", caption="../report/table.rst", category="Tables"
        ),
        markdown="results/tables/{name}.{table}.md",
        latex="results/tables/{name}.{table}.tex",
    log:
        "results/logs/{name}.{table}.log",
    wildcard_constraints:
        table="policies|backtest",
    localrule: True
    conda:
        "../envs/lostsales.yaml"
    params:
        renderer=RENDERER,
    script:
        "../scripts/comparison_table.py"


rule report_page:
    """Check the results against the paper's tables, and put everything on one page."""
    input:
        datasets=expand("results/datasets/{name}.nc", name=STUDY.names),
        figures=expand("results/figures/{name}", name=STUDY.names),
    output:
        page=report("results/report.html", caption="../report/page.rst", category="Report"),
        cells=report(
            "results/checks/published.csv", caption="../report/published.rst", category="Checks"
        ),
        verdict="results/checks/published.txt",
    log:
        "results/logs/report.page.log",
    localrule: True
    conda:
        "../envs/lostsales.yaml"
    params:
        renderer=RENDERER,
    script:
        "../scripts/report_page.py"
