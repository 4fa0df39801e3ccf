-- Each logged event with its category, and whether the fit can set it against miles travelled.
-- The log's own category outranks the register's. Ships on one MMSI that differ in category leave it unknown.
WITH ship_categories AS (
    SELECT mmsi, CASE WHEN count(DISTINCT category) = 1 THEN min(category) END AS category
    FROM vessels
    GROUP BY mmsi
),
events AS (
    SELECT
        located.* EXCLUDE (category, is_logged),
        coalesce(located.category, ship_categories.category, 'unknown') AS category,
        is_logged
        OR mmsi IS NOT NULL AND row_number() OVER (PARTITION BY mmsi, time, lat, lon ORDER BY source, line) > 1 AS is_repeat
    FROM located
    LEFT JOIN ship_categories USING (mmsi)
)
SELECT
    events.* EXCLUDE (is_repeat),
    CASE
        WHEN area IS NULL THEN 'unreadable'
        WHEN is_repeat THEN 'duplicate'
        WHEN time::DATE NOT BETWEEN $log_start AND $log_end THEN 'outside_log_period'
        WHEN NOT list_contains($log_areas, area) THEN 'outside_log_areas'
        WHEN time::DATE NOT IN (SELECT day FROM ais_coverage) THEN 'outside_ais_period'
        WHEN category = 'unknown' THEN 'unknown_category'
        WHEN concentration_class IS NULL THEN 'unknown_ice'
        WHEN cells.distance_nm IS NULL THEN 'no_exposure'
        ELSE 'used'
    END AS status
FROM events
LEFT JOIN (FROM logged_exposure WHERE status = 'used' AND distance_nm > 0) cells USING (category, area, concentration_class)
ORDER BY source, line
