-- The miles of the fit by ice class.
SELECT category, ice_class, area, concentration_class, exact_sum(distance_nm) AS distance_nm
FROM daily_exposure
JOIN vessels USING (ship_id)
WHERE day BETWEEN $log_start AND $log_end AND list_contains($log_areas, area)
    AND category != 'unknown' AND concentration_class IS NOT NULL
GROUP BY 1, 2, 3, 4
HAVING exact_sum(distance_nm) > 0
ORDER BY ALL
