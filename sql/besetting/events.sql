-- Each logged event with its category, and whether the miles that it came from are in the fit.
-- A ship's miles stand under the register's category, so its events do too. Ships on one MMSI that differ in category
-- leave it unknown.
WITH ship_categories AS (
    SELECT mmsi, CASE WHEN count(DISTINCT category) = 1 THEN min(category) ELSE 'unknown' END AS category
    FROM vessels
    WHERE in_ais
    GROUP BY mmsi
),
events AS (
    SELECT
        located.* EXCLUDE (category, is_logged),
        coalesce(ship_categories.category, located.category, 'unknown') AS category,
        is_logged OR located.mmsi IS NOT NULL
            AND row_number() OVER (PARTITION BY located.mmsi, located.time, located.lat, located.lon ORDER BY source, line) > 1
            AS is_repeat,
        timed_events.mmsi AS own_mmsi,
        ship_is_unknown,
        in_gap
    FROM located
    JOIN timed_events USING (source, line)
    JOIN event_ships USING (source, line)
    LEFT JOIN ship_categories ON ship_categories.mmsi = timed_events.mmsi
),
own_ships AS (
    SELECT source, line, area, day, ship_id
    FROM events
    JOIN track_segments ON day = time::DATE
    JOIN vessels USING (ship_id)
    WHERE vessels.category = events.category AND (own_mmsi IS NULL OR own_mmsi = vessels.mmsi)
),
-- A ship that was beset about midnight is still heard, and has its miles on the day before.
sailed AS (
    SELECT source, line
    FROM own_ships
    SEMI JOIN daily_exposure miles ON miles.ship_id = own_ships.ship_id AND miles.area = own_ships.area
        AND own_ships.day - miles.day IN (0, 1) AND concentration_class IS NOT NULL AND distance_nm > 0
)
SELECT
    events.* EXCLUDE (is_repeat, own_mmsi, ship_is_unknown, in_gap),
    CASE
        WHEN area IS NULL THEN 'unreadable'
        WHEN is_repeat THEN 'duplicate'
        WHEN time::DATE NOT BETWEEN $log_start AND $log_end THEN 'outside_log_period'
        WHEN NOT list_contains($log_areas, area) THEN 'outside_log_areas'
        WHEN time::DATE NOT IN (SELECT day FROM ais_coverage) THEN 'outside_ais_period'
        WHEN category = 'unknown' OR ship_is_unknown THEN 'unknown_category'
        WHEN own_mmsi IS NOT NULL AND (source, line) NOT IN (SELECT (source, line) FROM own_ships) THEN 'ship_not_in_ais'
        WHEN in_gap THEN 'in_ais_gap'
        WHEN concentration_class IS NULL THEN 'unknown_ice'
        WHEN cells.distance_nm IS NULL OR (source, line) NOT IN (SELECT (source, line) FROM sailed) THEN 'no_exposure'
        ELSE 'used'
    END AS status
FROM events
LEFT JOIN (FROM logged_exposure WHERE status = 'used' AND distance_nm > 0) cells USING (category, area, concentration_class)
ORDER BY source, line
