-- The collisions of a group of ships, by pair.
SELECT collision_type, a.number AS number_a, b.number AS number_b, fine_sum(frequency_per_year) AS frequency_per_year
FROM by_pair
JOIN ships a ON a.ship_id = ship_id_a
JOIN ships b ON b.ship_id = ship_id_b
WHERE list_contains($ship_types, a.ship_type) OR list_contains($ship_types, b.ship_type)
GROUP BY 1, 2, 3
ORDER BY 1, 2, 3
