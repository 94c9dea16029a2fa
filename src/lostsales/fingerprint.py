"""For the workflow files that release 0.1.0 copied into users' folders, which import this."""

from lostsales.engine.versions import solver_version
from lostsales.support.hashes import fingerprint

__all__ = ["fingerprint", "solver_version"]
