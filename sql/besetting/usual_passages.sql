-- In each area, the median of the miles in ice that a ship sails on days that follow one another.
WITH days AS (
    SELECT area, ship_id, day, exact_sum(distance_nm) AS distance_nm
    FROM daily_exposure
    WHERE in_ice AND distance_nm > 0
    GROUP BY ALL
),
numbered AS (
    SELECT *, day - (row_number() OVER (PARTITION BY area, ship_id ORDER BY day))::INTEGER AS passage
    FROM days
),
passages AS (
    SELECT area, exact_sum(distance_nm) AS distance_nm
    FROM numbered
    GROUP BY area, ship_id, passage
)
-- A ship that only shifts berth makes no passage.
SELECT area, median(distance_nm) AS distance_nm
FROM passages
WHERE distance_nm >= 5
GROUP BY area
ORDER BY area
