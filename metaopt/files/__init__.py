"""Opening what people save; errors; content hashes."""
