-- The miles that the besetting fit uses, by outcome.
SELECT outcome, exact_sum(distance_nm) AS distance_nm
FROM stretches
WHERE day BETWEEN $log_start AND $log_end AND list_contains($log_areas, area) AND category != 'unknown' AND ice_is_known
GROUP BY outcome
