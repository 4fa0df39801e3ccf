"""Ice grids and charts."""
