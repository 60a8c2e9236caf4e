"""Compilation, arrays and vectors."""
