-- The model's cells by calendar year. An event whose cell has no miles in its own year is left out.
SELECT year(day) AS year, category, area, concentration_class, exact_sum(distance_nm) AS distance_nm,
    coalesce(any_value(events), 0) AS events
FROM (SELECT *, year(day) AS event_year FROM daily_exposure JOIN vessels USING (ship_id))
LEFT JOIN (
    SELECT year(time) AS event_year, category, area, concentration_class, count(*) AS events
    FROM besetting_events
    WHERE status = 'used'
    GROUP BY ALL
) USING (event_year, category, area, concentration_class)
WHERE day BETWEEN $log_start AND $log_end AND list_contains($log_areas, area)
    AND category != 'unknown' AND concentration_class IS NOT NULL
GROUP BY 1, 2, 3, 4
HAVING exact_sum(distance_nm) > 0
ORDER BY ALL
