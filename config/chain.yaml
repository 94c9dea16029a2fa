# A warehouse and its stores. The last three experiments are the lost-sales instances 6 to 10 of
# Kaynov and others (2024). docs/measurements/models.md has the results.
experiments:
  few_stores:
    model: chain
    demand: poisson:mean=3
    lead_time: [1, 2]
    penalty: 9
    parameters: {stores: [1, 2], warehouse_holding: 0.5}
    policies: &policies [projected_echelon, echelon_base_stock]
  three_stores:
    model: chain
    demand: poisson:mean=3
    lead_time: [1, 2, 5]
    penalty: 9
    parameters: {stores: 3, warehouse_holding: 0.5}
    policies: *policies
  unequal_distances:
    model: chain
    demand: poisson:mean=3
    lead_time: 2
    penalty: 9
    parameters: {transfer_time: 1;2;3, warehouse_holding: 0.5}
    policies: *policies
  unequal_demands:
    model: chain
    demand: "rounded_normal:mean=1,sd=5;rounded_normal:mean=5,sd=1;poisson:mean=0.5"
    lead_time: 5
    penalty: 9
    parameters: {transfer_time: 3, warehouse_holding: 0.5}
    policies: *policies
