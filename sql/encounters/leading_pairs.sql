-- The pairs of ships with the most collisions a year.
SELECT
    a.ship_id AS ship_id_a, b.ship_id AS ship_id_b, a.mmsi AS mmsi_a, b.mmsi AS mmsi_b, a.name AS name_a, b.name AS name_b,
    candidates_per_year, frequency_per_year
FROM pair_totals
JOIN ships a ON a.number = number_a
JOIN ships b ON b.number = number_b
WHERE left_out IS NULL AND frequency_per_year > 0
ORDER BY frequency_per_year DESC, ship_id_a, ship_id_b
LIMIT $most
