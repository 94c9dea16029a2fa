# A made-up chain of three stores and a warehouse: from its exports to picking lists and purchases.
#   lostsales plan config/branches.yaml
plans:
  branches:
    history: config/branches/sales.csv
    items: [config/branches/stock.csv, config/branches/items.csv]
    open_orders: config/branches/orders.csv
    closed: config/branches/closed.csv
    location: Store
    warehouse: Depot
    transfer_time: 1w
    on_hand: On hand
    lead_time: Lead time (days)
    pack: Case size
    penalty: Price-Cost
    holding: 0.3*Cost/year
    supplier: Supplier
    unit_cost: Cost
    horizon: 13w
    output: results/branches/plan.xlsx
    order_files: results/branches/orders
