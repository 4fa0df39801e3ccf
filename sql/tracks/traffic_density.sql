-- The cells of `density_cells`, with $factor of them a side joined into one, for each type and for all.
WITH joined AS (
    SELECT grid_row // $factor AS grid_row, grid_column // $factor AS grid_column, ship_type, amount FROM density_cells
)
SELECT grid_row, grid_column, coalesce(joined.ship_type, 'all') AS ship_type, sum(amount) / 10000 AS distance_nm
FROM joined
GROUP BY GROUPING SETS ((grid_row, grid_column, joined.ship_type), (grid_row, grid_column))
HAVING distance_nm > 0
ORDER BY 3, grid_row, grid_column
