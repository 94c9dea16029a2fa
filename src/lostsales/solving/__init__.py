"""Everything about one system: its optimum or a bracket on it, and how policies compare."""
