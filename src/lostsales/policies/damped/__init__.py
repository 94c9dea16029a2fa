"""The damped projection's order function, for each kind of model."""
