"""Monte Carlo estimates of a policy's long-run cost, each with a 95% interval."""
