-- Distance and events in each cell of the model.
SELECT category, area, concentration_class, distance_nm, count(line) AS events
FROM logged_exposure
LEFT JOIN besetting_events USING (status, category, area, concentration_class)
WHERE status = 'used' AND distance_nm > 0
GROUP BY ALL
ORDER BY ALL
