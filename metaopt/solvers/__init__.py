"""Other people's solvers and executables, each run in a process of its own and scored by our check."""
