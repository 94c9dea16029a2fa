"""From a forecast and the stock to an order. In these kernels every number is a float."""
