"""The papers' tables and the catalogue of public sets."""
