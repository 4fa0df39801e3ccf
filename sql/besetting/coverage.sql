-- How much distance the fit uses, and why the rest is left out.
SELECT
    status,
    sum(distance_nm ORDER BY category, area, concentration_class) AS distance_nm,
    $log_start AS log_start,
    $log_end AS log_end,
    array_to_string($log_areas, '; ') AS log_areas
FROM logged_exposure
GROUP BY status
ORDER BY status
