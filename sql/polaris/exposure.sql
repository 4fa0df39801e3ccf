-- Distance by season, area, ice class and outcome. `seasons` names the season of each day.
SELECT
    season,
    area,
    ice_class,
    outcome,
    exact_sum(distance_nm) AS distance_nm,
    polaris_class,
    approximate,
    exact_sum(CASE WHEN NOT is_open AND ice_is_known THEN distance_nm END) AS in_ice_nm,
    exact_sum(escorted_nm) AS escorted_nm,
    exact_sum(CASE WHEN is_too_fast THEN distance_nm END) AS above_speed_nm,
    exact_sum(CASE WHEN is_open OR mildest_rio >= 0 THEN distance_nm END) AS normal_if_mildest_nm,
    exact_sum(CASE WHEN has_trace THEN distance_nm END) AS trace_nm,
    min(rio) AS lowest_rio,
    count(DISTINCT ship_id) AS ships
FROM stretches
JOIN seasons USING (day)
GROUP BY season, area, ice_class, outcome, polaris_class, approximate
ORDER BY season, area, ice_class, outcome
