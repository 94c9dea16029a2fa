"""Which columns hold the item, the period and the units sold."""
