-- For a group of ships, the collisions a year that are in proportion to each guessed size.
WITH sides AS (
    SELECT collision_type, unnest([guess_a, guess_b]) AS size_guess, per_ms * unnest([caused_a_ms, caused_b_ms]) AS frequency
    FROM by_ships
    WHERE default_size AND (list_contains($ship_types, ship_type_a) OR list_contains($ship_types, ship_type_b))
)
SELECT collision_type, size_guess, fine_sum(frequency) AS frequency
FROM sides
WHERE size_guess IS NOT NULL
GROUP BY 1, 2
