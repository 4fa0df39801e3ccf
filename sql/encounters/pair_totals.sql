-- The contacts by pair of ships.
SELECT
    left_out, a.number AS number_a, b.number AS number_b,
    fine_sum(candidates_per_year) AS candidates_per_year, fine_sum(frequency_per_year) AS frequency_per_year
FROM all_by_pair
JOIN ships a ON a.ship_id = ship_id_a
JOIN ships b ON b.ship_id = ship_id_b
GROUP BY 1, 2, 3
