name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # It installs SLURM and makes network namespaces, so it needs root.
      - name: Lint, build the site, and test
        run: sudo env "PATH=$PATH" .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: build/site
          if-no-files-found: error
