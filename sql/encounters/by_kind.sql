-- The contacts by type and by the kinds of the two ships, in the order of the kinds.
SELECT
    collision_type,
    if(a.kind_number <= b.kind_number, a.kind, b.kind) AS kind_a, if(a.kind_number <= b.kind_number, b.kind, a.kind) AS kind_b,
    fine_sum(frequency_per_year) AS frequency_per_year, fine_sum(candidates_per_year) AS candidates_per_year
FROM contacts
JOIN ships a ON a.number = number_a
JOIN ships b ON b.number = number_b
GROUP BY 1, 2, 3
ORDER BY 1, 2, 3
