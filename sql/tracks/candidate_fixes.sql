-- One day's possible fixes by sender and time: of the senders in `wide`, or of all. Piece -1 has the reports near
-- midnight of the days either side, and each sender's nearest few, so that a fix at midnight is judged like any other.
-- The senders in `wide` get hours of those days.
WITH before AS NOT MATERIALIZED (FROM judged(reports_before) WHERE fate = 0 AND time >= $earliest),
after AS NOT MATERIALIZED (FROM judged(reports_after) WHERE fate = 0 AND time < $latest),
since AS (
    SELECT sender, least(list_min(max(time, $edge_fixes)), $near_start) AS since
    FROM before WHERE time >= $edge_start AND NOT $only_wide GROUP BY sender
),
until AS (
    SELECT sender, greatest(list_max(min(time, $edge_fixes)), $near_end) AS until
    FROM after WHERE NOT $only_wide GROUP BY sender
),
context AS (
    SELECT * EXCLUDE (since) FROM before JOIN since USING (sender) WHERE time >= since AND time >= $edge_start
    UNION ALL BY NAME
    SELECT * EXCLUDE (until) FROM after JOIN until USING (sender) WHERE time <= until
    UNION ALL BY NAME
    FROM before SEMI JOIN wide USING (sender)
    UNION ALL BY NAME
    FROM after SEMI JOIN wide USING (sender)
)
SELECT
    sender, time, lat, lon, sog_kn, cog_deg, heading_deg, nav_status,
    message_type IS NOT DISTINCT FROM 27 AS is_long_range, piece,
    static_key(imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class, to_bow_m, to_port_m) AS static_key
FROM judged(reports)
WHERE fate = 0 AND (NOT $only_wide OR sender IN (FROM wide))
UNION ALL
SELECT sender, time, lat, lon, sog_kn, cog_deg, NULL, NULL, message_type IS NOT DISTINCT FROM 27, -1, 0::UBIGINT
FROM context
ORDER BY sender, time
