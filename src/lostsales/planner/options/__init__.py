"""The first stage: options, from a command, a call or a YAML file, as checked `Settings`."""
