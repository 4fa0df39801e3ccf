-- All distance by model cell, and by whether the event log covers it. Miles that no log watched would pull
-- the besetting rate down, so only those marked `used` are fitted.
SELECT
    CASE
        WHEN day NOT BETWEEN $log_start AND $log_end THEN 'outside_log_period'
        WHEN NOT list_contains($log_areas, area) THEN 'outside_log_areas'
        WHEN category = 'unknown' THEN 'unknown_category'
        WHEN concentration_class IS NULL THEN 'unknown_ice'
        ELSE 'used'
    END AS status,
    category,
    area,
    concentration_class,
    exact_sum(distance_nm) AS distance_nm
FROM daily_exposure
JOIN vessels USING (ship_id)
GROUP BY 1, 2, 3, 4
ORDER BY ALL
