"""One run from Python: loading, identity, verification and the result."""
