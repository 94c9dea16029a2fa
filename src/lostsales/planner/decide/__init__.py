"""The fourth stage: stock levels, and today's orders within bounds, minimums and a budget."""
