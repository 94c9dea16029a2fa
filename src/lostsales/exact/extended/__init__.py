"""The optimum of the extended model: perishables, random lead times, purchases and discounting."""
