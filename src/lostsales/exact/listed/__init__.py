"""A built-in model's states as a list with stored links: a policy's chain, or an optimum."""
