"""The models against an accident record."""
