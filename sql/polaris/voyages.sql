-- Each ship's stretches beyond the advice of POLARIS, as one voyage while they are at most $apart_h hours apart.
WITH beyond AS (
    SELECT *, coalesce(epoch(start_time - lag(end_time) OVER ship) > 3600 * $apart_h, true) AS is_first
    FROM stretches
    WHERE outcome = 'special' OR is_too_fast
    WINDOW ship AS (PARTITION BY ship_id ORDER BY start_time)
),
voyages AS (
    SELECT
        ship_id, ice_class, polaris_class, approximate, speed_limit_kn,
        date_trunc('second', min(start_time)) AS start_time,
        date_trunc('second', max(end_time)) AS end_time,
        max(outcome) AS outcome,
        first({'time': date_trunc('second', start_time), 'lat': lat, 'lon': lon, 'area': area} ORDER BY rio, start_time) AS worst,
        min(rio) AS lowest_rio,
        min(mildest_rio) AS mildest_rio,
        exact_sum(distance_nm) AS distance_nm,
        exact_sum(CASE WHEN outcome = 'special' THEN distance_nm END) AS special_nm,
        exact_sum(CASE WHEN is_too_fast THEN distance_nm END) AS above_speed_nm,
        exact_sum(escorted_nm) AS escorted_nm,
        max(max_speed_kn) AS max_speed_kn
    FROM (SELECT *, sum(is_first::INTEGER) OVER (PARTITION BY ship_id ORDER BY start_time) AS voyage FROM beyond)
    GROUP BY ship_id, ice_class, polaris_class, approximate, speed_limit_kn, voyage
)
SELECT voyages.* EXCLUDE (worst), unnest(worst), mmsi, name
FROM voyages
JOIN vessels USING (ship_id)
ORDER BY lowest_rio, start_time, ship_id
