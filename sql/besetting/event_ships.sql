-- For each logged event, what the tracks of its day and the days around it say.
-- An event without an MMSI is taken to be that of the ship that came nearest, of its own category or of none.
WITH near_fixes AS (
    SELECT source, line, vessels.category,
        nearby_nm(positions.lat, positions.lon, events.lat, events.lon) AS away_nm,
        CASE WHEN has_clock THEN abs(epoch(positions.time - events.time)) / 3600 ELSE 0 END AS apart_h
    FROM timed_events events
    JOIN positions ON positions.time::DATE = events.time::DATE AND abs(positions.lat - events.lat) <= $near_nm / 60
    JOIN vessels USING (ship_id)
    WHERE events.mmsi IS NULL AND vessels.category IN (events.category, 'unknown')
),
nearest AS (
    SELECT source, line, arg_min(category, (away_nm + apart_h, category)) = 'unknown' AS ship_is_unknown
    FROM near_fixes
    WHERE away_nm <= $near_nm
    GROUP BY ALL
),
around AS (
    SELECT source, line,
        max((positions.time, positions.lat, positions.lon)) FILTER (positions.time <= events.time) AS before,
        min((positions.time, positions.lat, positions.lon)) FILTER (positions.time >= events.time) AS after
    FROM timed_events events
    JOIN positions ON positions.mmsi = events.mmsi AND abs(positions.time::DATE - events.time::DATE) <= 1
    WHERE has_clock
    GROUP BY ALL
),
gaps AS (
    SELECT source, line,
        epoch(after[1] - before[1]) > 3600 * $max_gap_h
        AND nearby_nm(before[2], before[3], after[2], after[3]) > $hidden_nm AS in_gap
    FROM around
)
SELECT source, line, coalesce(ship_is_unknown, false) AS ship_is_unknown, coalesce(in_gap, false) AS in_gap
FROM timed_events
LEFT JOIN nearest USING (source, line)
LEFT JOIN gaps USING (source, line)
