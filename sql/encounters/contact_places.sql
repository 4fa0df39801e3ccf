-- The contacts by cell and type, each at the mean of its places.
SELECT
    "row", "column", collision_type,
    round(sum(round(lat * 1e5)::HUGEINT * (shift_ms + 1)) / sum(shift_ms + 1) / 1e5, 5) AS lat,
    round(sum(round(lon * 1e5)::HUGEINT * (shift_ms + 1)) / sum(shift_ms + 1) / 1e5, 5) AS lon,
    fine_sum(if(left_out IS NULL, candidates_per_year, 0)) AS candidates_per_year,
    fine_sum(if(left_out IS NULL, frequency_per_year, 0)) AS frequency_per_year,
    fine_sum(if(left_out IS NULL, in_ice_per_year, 0)) AS in_ice_per_year,
    fine_sum(if(left_out IS NULL, 0, all_contacts.candidates_per_year)) AS sisters_per_year
FROM all_contacts
WHERE left_out IS NULL OR left_out = 'sisters'
GROUP BY 1, 2, 3
ORDER BY "row", "column", collision_type
