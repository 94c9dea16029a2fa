"""Each item's terms: its lead time, costs, order rules and stock."""
