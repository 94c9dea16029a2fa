"""From sales by item and period to the demand ahead. Arrays in, arrays out."""
