"""What other policies are measured against: the optimal policy, and stored optima."""
