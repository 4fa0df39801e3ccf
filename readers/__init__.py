"""Outside formats in, canonical Arrow tables and grids out."""
