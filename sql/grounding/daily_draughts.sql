-- The draught that each ship sent most often on each day. A ship whose usual draught is not one that it sent has the
-- register's, which outranks these.
WITH sent AS (
    SELECT ship_id, day, draught_m, sum(reports) AS reports
    FROM track_statics
    JOIN track_segments USING (day, track)
    WHERE draught_m > 0 AND draught_m < 25.5
    GROUP BY ALL
)
SELECT ship_id, day, arg_max(draught_m, (reports, draught_m)) AS days_draught_m
FROM sent
WHERE ship_id IN (SELECT ship_id FROM sent JOIN vessels USING (ship_id, draught_m))
GROUP BY ALL
