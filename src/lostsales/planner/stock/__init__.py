"""What is on the shelf and on its way: open order lines, and how long the stock will last."""
