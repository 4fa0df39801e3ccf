-- For a group of ships, the collisions a year that are in proportion to each guessed size. A pair's go with its two lengths.
WITH sides AS (
    SELECT
        collision_type, unnest([a.size_guess, b.size_guess]) AS size_guess,
        frequency_per_year * unnest([a.length_m, b.length_m]) / (a.length_m + b.length_m) AS frequency
    FROM contacts
    JOIN ships a ON a.number = number_a
    JOIN ships b ON b.number = number_b
    WHERE contacts.default_size AND (list_contains($ship_types, ship_type_a) OR list_contains($ship_types, ship_type_b))
)
SELECT collision_type, size_guess, fine_sum(frequency) AS frequency
FROM sides
WHERE size_guess IS NOT NULL
GROUP BY 1, 2
