-- The besetting log or review, from the view `parsed`. Longitudes may run to 360, as they often do on the Northern Sea Route.
WITH checked AS (
    SELECT
        line,
        CASE WHEN time >= '1900-01-01' AND time < '2100-01-01' THEN time END AS time,
        CASE WHEN abs(lat) <= 90 THEN lat END AS lat,
        CASE WHEN abs(lon) <= 180 THEN lon WHEN lon > 180 AND lon <= 360 THEN lon - 360 END AS lon,
        mmsi,
        regexp_replace(upper(category), '^CAT(EGORY|\.)?\s*', '') AS category,
        ice_class,
        CASE WHEN duration_h BETWEEN 0 AND 1e5 THEN duration_h END AS duration_h,
        confirmed,
        stated_confirmed IS NOT NULL AND confirmed IS NULL AS unclear
    FROM parsed
)
SELECT *, time IS NULL OR lat IS NULL OR lon IS NULL AS unreadable
FROM checked
ORDER BY line
