"""The third stage: each item's demand ahead. It knows nothing of inventory."""
