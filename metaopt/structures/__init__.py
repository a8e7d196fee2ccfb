"""Lists and terms, which turn one small kernel into all the fast ones."""
