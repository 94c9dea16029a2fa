# Two suppliers, on the test bed of Böttcher, Asikis and Fragkos (2023), with lost sales in place of
# backorders. docs/measurements/models.md has the results.
experiments:
  dual_sourcing:
    model: dual_sourcing
    demand:
      - "pmf:0.2,0.2,0.2,0.2,0.2"
      - "pmf:0.111111111111,0.111111111111,0.111111111111,0.111111111111,0.111111111111,0.111111111111,0.111111111111,0.111111111111,0.111111111111"
    lead_time: [2, 3, 4]
    penalty: [95, 495]
    holding: 5
    parameters:
      fast_cost: [5, 10, 20]
    policies: [capped_dual_index, dual_index, tailored_base_surge]
