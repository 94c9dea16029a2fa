"""The models that `--model` knows by name. Each is one file, written as a user would write it."""
