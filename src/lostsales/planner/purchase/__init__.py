"""Today's orders: within bounds on stock, up to suppliers' minimums, and under a budget."""
