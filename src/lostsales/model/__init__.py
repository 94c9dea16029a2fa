"""Demand distributions, and the inventory system that faces them."""
