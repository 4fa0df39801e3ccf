-- The contacts by type and by the kinds of the two ships, in the order of the kinds.
SELECT
    collision_type, kind_a, kind_b,
    fine_sum(frequency_per_year) AS frequency_per_year, fine_sum(candidates_per_year) AS candidates_per_year
FROM by_ships
GROUP BY 1, 2, 3
ORDER BY 1, 2, 3
