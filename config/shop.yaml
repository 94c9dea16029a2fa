# The weekly routine of a made-up shop: from its exports to an order for each supplier.
#   lostsales plan config/shop.yaml
#   snakemake --cores 2 --configfile config/shop.yaml
plans:
  shop:
    history: config/shop/sales.csv
    forecast: true
    promotion: Promotion
    items: [config/shop/stock.csv, config/shop/items.csv]
    open_orders: config/shop/orders.csv
    on_hand: On hand
    lead_time: Lead time (days)
    pack: Case size
    penalty: Price-Cost
    holding: 0.3*Cost/year
    supplier: Supplier
    unit_cost: Cost
    supplier_minimum: Minimum order value
    journal: journal/shop
    output: results/shop/plan.xlsx
    order_files: results/shop/orders
