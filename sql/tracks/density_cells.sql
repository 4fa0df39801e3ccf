-- Distance by cell and ship type, from `daily_density` and `ship_types`. Whole numbers add up the same in any order.
SELECT grid_row, grid_column, ship_type, sum(round(distance_nm * 10000)::BIGINT)::BIGINT AS amount
FROM daily_density
JOIN ship_types USING (ship_id)
GROUP BY ALL
ORDER BY ship_type, grid_row, grid_column
