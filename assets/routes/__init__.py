"""Besetting on planned routes and on a map."""
