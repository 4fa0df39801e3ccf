-- Distance by the ships of `wanted_ships`, in cells of $factor density cells a side.
SELECT
    (grid_row >> halvings) // $factor AS grid_row,
    (grid_column >> halvings) // $factor AS grid_column,
    sum(round(distance_nm * 10000)::BIGINT) / 10000 AS distance_nm
FROM daily_density
SEMI JOIN wanted_ships USING (ship_id)
GROUP BY 1, 2
ORDER BY 1, 2
