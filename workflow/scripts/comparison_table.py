from lostsales.pipeline import steps

if __name__ == "__main__":
    steps.run(steps.comparison_table, snakemake)
