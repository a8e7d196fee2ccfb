"""The compiled side of a run: accounting, the working solution, slots and general moves."""
