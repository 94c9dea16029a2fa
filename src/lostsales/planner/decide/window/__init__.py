"""Kernels that choose and judge one order of one item. Every number in them is a float."""
