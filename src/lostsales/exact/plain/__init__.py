"""The fast kernels for the paper's model: steady demand, and no order rule."""
