-- Speed made good over reported speed, for the moving ships among some of the rows of `first_reports`.
WITH steps AS (
    SELECT
        (sog_kn + lag(sog_kn) OVER ship) / 2 AS reported_kn,
        epoch(time - lag(time) OVER ship) AS seconds,
        60 * sqrt((lat - lag(lat) OVER ship) ^ 2 + ((lon - lag(lon) OVER ship) * cos(radians(lat))) ^ 2) AS distance_nm
    FROM (SELECT sender, time, lat, lon, sog_kn FROM first_reports LIMIT 30000)
    WHERE abs(lat) <= 90 AND abs(lon) <= 180
    WINDOW ship AS (PARTITION BY sender ORDER BY time)
)
SELECT median(3600 * distance_nm / seconds / reported_kn)
FROM steps
WHERE seconds BETWEEN 5 AND 7200 AND reported_kn > 1 AND 3600 * distance_nm / seconds BETWEEN 3 AND 50
HAVING count(*) >= 5
