-- Pilotages on the days in use. A ship's passages on successive pilotage legs are one pilotage.
WITH passages AS (
    SELECT
        day,
        start_time - lag(end_time) OVER ship AS pause,
        leg = lag(leg) OVER ship AS turned_back
    FROM leg_passages
    WHERE status = 'counted' AND list_contains($legs, leg)
    WINDOW ship AS (PARTITION BY ship_id ORDER BY start_time, leg)
)
SELECT count(*) AS pilotages
FROM passages
WHERE day IN (SELECT day FROM network_days WHERE status = 'used')
    AND (pause IS NULL OR turned_back OR epoch(pause) > 3600 * $max_pause_h)
