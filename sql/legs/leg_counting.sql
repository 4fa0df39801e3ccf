-- What the counting rules did on each leg, on the days in use. A ship that was being counted on another leg is not
-- lost; its gates span half of that leg at most, so its time there is stretched by as much again on each side.
WITH visits AS (
    FROM leg_passages SEMI JOIN used_days USING (day)
),
turned_away AS (
    SELECT leg, status
    FROM visits
    WHERE status != 'counted' AND NOT EXISTS (
        FROM visits AS other
        WHERE other.status = 'counted' AND other.ship_id = visits.ship_id AND other.day = visits.day
            AND other.leg != visits.leg
            AND visits.start_time >= other.start_time - (other.end_time - other.start_time) / 2
            AND visits.start_time <= other.end_time + (other.end_time - other.start_time) / 2
    )
),
counts AS (
    SELECT
        leg,
        count(*) FILTER (status = 'counted') AS passages,
        count(*) FILTER (status = 'off_course') AS off_course,
        count(*) FILTER (status = 'one_gate') AS one_gate
    FROM leg_names
    LEFT JOIN (SELECT leg, status FROM visits WHERE status = 'counted' UNION ALL FROM turned_away) USING (leg)
    GROUP BY leg
)
SELECT
    *,
    off_course / greatest(passages + off_course + one_gate, 1) AS off_course_share,
    one_gate / greatest(passages + off_course + one_gate, 1) AS one_gate_share
FROM counts
ORDER BY leg
