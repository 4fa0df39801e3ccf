-- One day's possible fixes by sender and time, with each sender's nearest fixes of the days either side (piece -1),
-- so that a fix at midnight is judged like any other. The day before also gives what may be echoed (piece -2).
WITH edges AS (
    SELECT sender, unnest(max({time: time, lat: lat, lon: lon, sog_kn: sog_kn, cog_deg: cog_deg}, $edge_fixes), recursive := true)
    FROM judged(reports_before)
    WHERE fate = 0 AND time >= $edge_start
    GROUP BY sender
    UNION ALL
    SELECT sender, unnest(min({time: time, lat: lat, lon: lon, sog_kn: sog_kn, cog_deg: cog_deg}, $edge_fixes), recursive := true)
    FROM judged(reports_after)
    WHERE fate = 0 AND time < $edge_end
    GROUP BY sender
)
SELECT
    sender, time, lat, lon, sog_kn, cog_deg, heading_deg, nav_status, piece,
    static_key(imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class) AS static_key
FROM judged(reports)
WHERE fate = 0
UNION ALL
SELECT sender, time, lat, lon, sog_kn, cog_deg, NULL, NULL, -1, 0::UBIGINT
FROM edges
UNION ALL
SELECT sender, time, lat, lon, sog_kn, cog_deg, NULL, NULL, -2, 0::UBIGINT
FROM judged(reports_before)
WHERE fate = 0 AND time >= $echo_start AND sog_kn > 0
ORDER BY sender, time
