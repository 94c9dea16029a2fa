"""A user's own policy: a function, or a trained agent."""
