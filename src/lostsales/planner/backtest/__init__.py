"""Past sales replayed against a plan's orders, and against what planners do today."""
