"""POLARIS along tracks and routes."""
