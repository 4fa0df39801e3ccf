-- The pairs of ships with the most collisions a year.
WITH pairs AS (
    SELECT number_a, number_b, fine_sum(candidates_per_year) AS candidates_per_year, fine_sum(frequency_per_year) AS frequency_per_year
    FROM contacts
    GROUP BY ALL
)
SELECT
    a.ship_id AS ship_id_a, b.ship_id AS ship_id_b, a.mmsi AS mmsi_a, b.mmsi AS mmsi_b, a.name AS name_a, b.name AS name_b,
    candidates_per_year, frequency_per_year
FROM pairs
JOIN ships a ON a.number = number_a
JOIN ships b ON b.number = number_b
WHERE frequency_per_year > 0
ORDER BY frequency_per_year DESC, ship_id_a, ship_id_b
LIMIT $most
