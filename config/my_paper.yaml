# A study of the model and the policy in my_paper.py, to copy and change. It takes under a minute:
#   snakemake --cores 2 --configfile config/my_paper.yaml
experiments:
  my_paper:
    model: config/my_paper.py:RandomYield
    demand: poisson:mean=3
    penalty: [4, 19]
    parameters:
      reliability: [0.5, 0.7, 0.9]
    policies: [config/my_paper.py:inflated, base_stock, capped_base_stock]
