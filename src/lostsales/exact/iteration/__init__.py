"""Relative value iteration with certified bounds, which every exact cost goes through."""
