"""Fetching inputs."""
