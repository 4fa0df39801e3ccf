-- The contacts by the types of the two ships, in alphabetical order.
SELECT
    least(by_ships.ship_type_a, by_ships.ship_type_b) AS ship_type_a, greatest(by_ships.ship_type_a, by_ships.ship_type_b) AS ship_type_b,
    fine_sum(candidates_per_year) AS candidates_per_year, fine_sum(by_ships.frequency_per_year) AS frequency_per_year,
    fine_sum(by_ships.frequency_per_year * default_size::INTEGER) AS default_size_per_year
FROM by_ships
GROUP BY 1, 2
HAVING fine_sum(by_ships.frequency_per_year) > 0
ORDER BY 4 DESC, 1, 2
