# What packs, order costs and rarer reviews cost, and how far each simple rule lies from the optimum.
#   snakemake --cores 2 --configfile config/order_rules.yaml
experiments:
  packs:
    demand: &demand {distribution: poisson, mean: [2, 5]}
    lead_time: 2
    penalty: 19
    pack: [1, 2, 4, 6, 12, 24]
    policies: &rules [base_stock, capped_base_stock, min_max, capped_min_max, batches]
  order_costs:
    demand: *demand
    lead_time: 2
    penalty: 19
    order_cost: [0, 2, 5, 10, 25, 50]
    policies: *rules
  reviews:
    demand: *demand
    lead_time: 2
    penalty: 19
    review_period: [1, 2, 3, 5, 7]
    order_cost: [0, 10]
    policies: *rules
  weekly_cycle:
    demand: "cycle:poisson:mean=2;poisson:mean=2;poisson:mean=2;poisson:mean=3;poisson:mean=4;poisson:mean=7;poisson:mean=1"
    lead_time: [1, 2, 3]
    penalty: 19
    policies: [base_stock, "base_stock:level=each", capped_base_stock, "capped_base_stock:level=each"]
