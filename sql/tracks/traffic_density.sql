-- The cells of `density_cells`, with $factor of them a side joined into one, for each type and for all.
WITH joined AS (
    SELECT grid_row // $factor AS grid_row, grid_column // $factor AS grid_column, ship_type, amount FROM density_cells
),
sums AS (
    SELECT
        grid_row,
        grid_column,
        coalesce(ship_type, 'all') AS ship_type,
        sum(amount) / 10000 AS distance_nm,
        $cell_deg * $factor AS cell_deg
    FROM joined
    GROUP BY GROUPING SETS ((grid_row, grid_column, ship_type), (grid_row, grid_column))
)
SELECT
    *,
    round(90 - (grid_row + 0.5) * cell_deg, 6) AS lat,
    round((grid_column + 0.5) * 2 * cell_deg - 180, 6) AS lon,
    round(distance_nm / (2 * (111.195 * cell_deg) ^ 2 * cos(radians(lat))), 4) AS nm_per_km2
FROM sums
WHERE distance_nm > 0
ORDER BY ship_type, grid_row, grid_column
