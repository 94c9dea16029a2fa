"""The second stage: the history and all further files, as `Inputs`."""
