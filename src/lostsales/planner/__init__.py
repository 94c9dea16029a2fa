"""The planner: from a sales history to stock levels and today's orders. It builds on the solver."""
