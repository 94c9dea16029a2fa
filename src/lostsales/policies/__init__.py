"""Ordering policies: their families, their tuning, and their evaluation."""
