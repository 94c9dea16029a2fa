# Every policy on Zipkin's (2008) test bed: 32 instances, all exact.
experiments:
  policies:
    demand: {distribution: [poisson, geometric], mean: 5}
    lead_time: [1, 2, 3, 4]
    penalty: [4, 9, 19, 39]
    method: exact
    policies:
      - base_stock
      - standard_base_stock
      - capped_base_stock
      - constant_order
      - myopic
      - myopic_2
      - vector_base_stock
      - better_vector_base_stock
      - dual_balancing
      - projected_inventory_level
