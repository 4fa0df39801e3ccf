-- Pilotages, and their number a day. A ship's passages on successive pilotage legs are one pilotage.
WITH passages AS (
    SELECT days, start_time - lag(end_time) OVER ship AS pause, number = lag(number) OVER ship AS turned_back
    FROM counted_passages JOIN pilotage_legs ON number = lane // 2
    WINDOW ship AS (PARTITION BY ship_id ORDER BY start_time, number)
)
SELECT count(*) AS pilotages, coalesce(fine_sum(1 / days), 0) AS per_day
FROM passages
WHERE pause IS NULL OR turned_back OR epoch(pause) > 3600 * $max_pause_h
