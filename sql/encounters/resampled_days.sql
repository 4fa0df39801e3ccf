-- The collisions of a group of ships, by day and place.
SELECT collision_type, day, place, fine_sum(frequency_per_year) AS frequency_per_year
FROM by_day
WHERE list_contains($ship_types, ship_type_a) OR list_contains($ship_types, ship_type_b)
GROUP BY 1, 2, 3
ORDER BY 1, 2, 3
