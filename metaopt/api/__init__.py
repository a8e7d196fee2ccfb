"""The verbs that need several layers: solve, check, fetch and the lists."""
