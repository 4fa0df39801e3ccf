"""Icebreaker escorts and their risk."""
