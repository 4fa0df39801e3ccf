-- The contacts by cell and type, each at the mean of its places.
SELECT
    "row", "column", collision_type,
    round(sum(weighted_lat)::HUGEINT / sum(weight) / 1e5, 5) AS lat,
    round(sum(weighted_lon)::HUGEINT / sum(weight) / 1e5, 5) AS lon,
    fine_sum(if(left_out IS NULL, candidates_per_year, 0)) AS candidates_per_year,
    fine_sum(if(left_out IS NULL, frequency_per_year, 0)) AS frequency_per_year,
    fine_sum(if(left_out IS NULL, in_ice_ms * per_ms, 0)) AS in_ice_per_year,
    fine_sum(if(left_out IS NULL, merchant_ms * per_ms, 0)) AS merchant_per_year,
    fine_sum(if(left_out IS NULL, ferry_ms * per_ms, 0)) AS ferry_per_year,
    fine_sum(if(left_out IS NULL, tug_or_tow_ms * per_ms, 0)) AS tug_or_tow_per_year,
    fine_sum(if(left_out IS NULL, fishing_ms * per_ms, 0)) AS fishing_per_year,
    fine_sum(if(left_out IS NULL, small_craft_ms * per_ms, 0)) AS small_craft_per_year,
    fine_sum(if(left_out IS NULL, other_ms * per_ms, 0)) AS other_per_year,
    fine_sum(if(left_out IS NULL, 0, all_by_place.candidates_per_year)) AS sisters_per_year
FROM all_by_place
GROUP BY 1, 2, 3
ORDER BY "row", "column", collision_type
