-- Distance by cell and ship type, from `daily_density` and `ship_types`. Whole numbers add up the same in any order.
-- A day whose cells are finer than the study's has them joined.
SELECT
    grid_row >> (coalesce(halvings, 0) - $halvings)::INTEGER AS grid_row,
    grid_column >> (coalesce(halvings, 0) - $halvings)::INTEGER AS grid_column,
    ship_type,
    sum(round(distance_nm * 10000)::BIGINT)::BIGINT AS amount
FROM daily_density
JOIN ship_types USING (ship_id)
GROUP BY 1, 2, 3
ORDER BY 3, 1, 2
