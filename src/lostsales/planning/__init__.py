"""From a sales history to fitted demand, stock levels and today's orders."""
