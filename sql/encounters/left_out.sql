-- The contacts that are in no total. Each reason's leading pairs are named, and its others are summed by kind.
WITH pairs AS (
    SELECT
        left_out AS reason, number_a, number_b, frequency_per_year AS frequency, candidates_per_year AS candidates,
        row_number() OVER (PARTITION BY reason ORDER BY frequency DESC, number_a, number_b) <= $most AS is_named
    FROM pair_totals
    WHERE left_out IS NOT NULL
)
SELECT
    reason, a.kind AS kind_a, b.kind AS kind_b,
    if(is_named, a.ship_id, NULL) AS ship_id_a, if(is_named, b.ship_id, NULL) AS ship_id_b,
    if(is_named, a.name, NULL) AS name_a, if(is_named, b.name, NULL) AS name_b,
    fine_sum(frequency) AS frequency_per_year, fine_sum(candidates) AS candidates_per_year
FROM pairs
JOIN ships a ON a.number = number_a
JOIN ships b ON b.number = number_b
GROUP BY 1, 2, 3, 4, 5, 6, 7
ORDER BY reason, frequency_per_year DESC, ship_id_a, ship_id_b, kind_a, kind_b
