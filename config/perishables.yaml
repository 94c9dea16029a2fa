# The published tables on perishables, solved exactly. docs/measurements/published.md has the sources.
#   snakemake --cores 2 --configfile config/perishables.yaml
experiments:
  # De Moor and others (2022), and Farrington and others (2025).
  de_moor:
    demand: {distribution: rounded_gamma, mean: 4, sd: 2}
    lead_time: [1, 2]
    shelf_life: [2, 3, 4, 5]
    freshest: [0, 1]
    waste: [7, 10]
    penalty: 5
    purchase: 3
    maximum_order: 10
    discount: 0.99
  # Hendrix and others (2019). Their profit is 5 less the cost.
  hendrix:
    demand: {distribution: poisson, mean: 5}
    lead_time: 1
    shelf_life: [2, 3, 4]
    penalty: 1
    holding: 0
    purchase: 0.5
  # Temizöz and others, Deep Controlled Learning for Inventory Control.
  dcl: &dcl
    demand: {distribution: two_moment, mean: 4, sd: [2, 3, 4]}
    lead_time: [0, 1, 2]
    shelf_life: [3, 4, 5]
    freshest: [0, 1]
    penalty: 100
    holding: 0
    waste: 100
    policies: [base_stock, expected_waste, damped_projection]
  # Their two streams of demand are our mixed issuing only where demand is Poisson.
  dcl_mixed:
    <<: *dcl
    demand: {distribution: poisson, mean: 4}
    freshest: 0.5
