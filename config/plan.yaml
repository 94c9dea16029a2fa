# Orders and stock levels from a sales history. The keys are the options of `lostsales plan`.
#   snakemake --cores 2 --configfile config/plan.yaml
plans:
  shop:
    history: config/sample_sales.csv
    forecast: true
    lead_time: 2w
    penalty: 9
    backtest: 8
