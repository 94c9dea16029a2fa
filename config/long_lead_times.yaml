# The standard test bed at lead times 6, 8 and 10: 24 instances. It needs a machine of 16 GB.
# With a lower max_memory, more optima are given as brackets.
experiments:
  long_lead_times:
    demand: {distribution: [poisson, geometric], mean: 5}
    lead_time: [6, 8, 10]
    penalty: [4, 9, 19, 39]
    policies:
      [base_stock, capped_base_stock, constant_order, myopic, projected_inventory_level, damped_projection]
    tolerance: 1e-4
    max_memory: 12GB
    max_seconds: 3600
    bracket_seconds: 600
