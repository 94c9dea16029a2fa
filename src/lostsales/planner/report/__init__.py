"""The last stage: the others' results in words and columns, as a `Plan`."""
