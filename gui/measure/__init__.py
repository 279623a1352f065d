"""Importing measurements and fitting the structure to them."""
