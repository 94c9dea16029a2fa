"""One policy family a module. Each is found by its `name`."""
