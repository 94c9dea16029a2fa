"""From a user's file to units by item and period. Knows nothing of inventory."""
