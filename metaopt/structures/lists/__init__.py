"""Items shared out among lists: every kernel of a problem, from the cost of one list."""
