"""Exact long-run costs, each with certified bounds."""
