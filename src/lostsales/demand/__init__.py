"""Demand distributions, and the specs that name them."""
