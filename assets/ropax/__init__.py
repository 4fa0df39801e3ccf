"""Lives lost when a RoPax ship is struck."""
