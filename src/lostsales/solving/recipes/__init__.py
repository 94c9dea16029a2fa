"""How a plan for steady demand finds one item's levels, within tight limits on work."""
