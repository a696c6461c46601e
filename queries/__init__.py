"""Cypher."""
