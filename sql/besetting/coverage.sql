-- How much distance the fit uses, and why the rest is left out.
SELECT
    status,
    sum(distance_nm ORDER BY category, area, concentration_class) AS distance_nm,
    exact_sum(distance_nm) / greatest((SELECT exact_sum(distance_nm) FROM logged_exposure), 1e-9) AS distance_share,
    $log_start AS log_start,
    $log_end AS log_end,
    array_to_string($log_areas, '; ') AS log_areas
FROM logged_exposure
GROUP BY status
ORDER BY status
