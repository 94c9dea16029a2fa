"""The backorder system, and the bounds that the paper derives from it."""
