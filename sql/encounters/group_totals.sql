-- The contacts of a group of ships, by type.
SELECT
    collision_type, fine_sum(candidates_per_year) AS candidates_per_year, fine_sum(frequency_per_year) AS frequency_per_year,
    fine_sum(in_ice_ms * per_ms) AS in_ice_per_year
FROM by_ships
WHERE list_contains($ship_types, ship_type_a) OR list_contains($ship_types, ship_type_b)
GROUP BY 1
