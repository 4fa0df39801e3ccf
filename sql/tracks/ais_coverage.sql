-- How much AIS each day has.
SELECT
    day,
    count(*) AS ships,
    sum(fixes)::BIGINT AS fixes,
    exact_sum(distance_nm) AS distance_nm,
    sum(gaps)::BIGINT AS gaps,
    exact_sum(gap_distance_nm) AS gap_distance_nm
FROM track_segments
GROUP BY day
ORDER BY day
