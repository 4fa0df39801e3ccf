-- The slow steps of each ship that has enough of them for a candidate event.
SELECT *
FROM slow_steps
QUALIFY sum(epoch(end_time - start_time)) OVER (PARTITION BY ship_id) >= 3600 * $min_duration_h
ORDER BY ship_id, start_time
