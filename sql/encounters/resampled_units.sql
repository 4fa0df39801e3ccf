-- The contacts of a group of ships: by day and place, or else by pair.
SELECT
    collision_type,
    CASE WHEN $by_days THEN day END AS day,
    CASE WHEN $by_days THEN place END AS place,
    CASE WHEN NOT $by_days THEN number_a END AS number_a,
    CASE WHEN NOT $by_days THEN number_b END AS number_b,
    fine_sum(candidates_per_year) AS candidates_per_year, fine_sum(frequency_per_year) AS frequency_per_year,
    fine_sum(in_ice_per_year) AS in_ice_per_year
FROM contacts
WHERE list_contains($ship_types, ship_type_a) OR list_contains($ship_types, ship_type_b)
GROUP BY 1, 2, 3, 4, 5
ORDER BY 1, 2, 3, 4, 5
