-- The contacts by cell and type, each at the mean of its places.
SELECT
    "row", "column", collision_type,
    round(sum(round(lat * 1e5)::HUGEINT * (shift_ms + 1)) / sum(shift_ms + 1) / 1e5, 5) AS lat,
    round(sum(round(lon * 1e5)::HUGEINT * (shift_ms + 1)) / sum(shift_ms + 1) / 1e5, 5) AS lon,
    fine_sum(candidates_per_year) AS candidates_per_year, fine_sum(frequency_per_year) AS frequency_per_year
FROM contacts
GROUP BY ALL
ORDER BY "row", "column", collision_type
