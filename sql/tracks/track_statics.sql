-- What each track of one day said about its ship. A static message, a late copy or another report that is no fix
-- counts for its sender's track if there is only one. Zero means "not available" in AIS.
WITH votes AS (
    SELECT track, static_key, reports FROM track_votes
    UNION ALL
    SELECT only_track.track, static_key, reports
    FROM sender_votes
    JOIN (SELECT sender, min(track) AS track FROM tracks GROUP BY sender HAVING count(*) = 1) only_track USING (sender)
)
SELECT
    $day AS day,
    track,
    imo,
    name,
    callsign,
    -- NOAA's files up to 2017 have the US Coast Guard's vessel services, 1001 to 1025, in NOAA's own grouping.
    CASE
        WHEN ais_ship_type BETWEEN 1 AND 99 THEN ais_ship_type
        WHEN ais_ship_type IN (1001, 1002) THEN 30
        WHEN ais_ship_type IN (1003, 1004, 1016) THEN 70
        WHEN ais_ship_type BETWEEN 1012 AND 1015 THEN 60
        WHEN ais_ship_type IN (1017, 1024) THEN 80
        WHEN ais_ship_type = 1019 THEN 37
        WHEN ais_ship_type IN (1023, 1025) THEN 31
        WHEN ais_ship_type BETWEEN 1005 AND 1022 THEN 90
    END AS ais_ship_type,
    CASE WHEN length_m > 0 AND length_m < 511 THEN length_m END AS length_m,
    CASE WHEN breadth_m > 0 AND breadth_m < 126 THEN breadth_m END AS breadth_m,
    CASE WHEN draught_m > 0 AND draught_m < 25.5 THEN draught_m END AS draught_m,
    ice_class,
    -- With both 0, the antenna's place is unknown.
    CASE WHEN to_bow_m + to_port_m > 0 AND to_bow_m BETWEEN 0 AND statics.length_m THEN to_bow_m END AS to_bow_m,
    CASE WHEN to_bow_m + to_port_m > 0 AND to_port_m BETWEEN 0 AND statics.breadth_m THEN to_port_m END AS to_port_m,
    sum(reports)::BIGINT AS reports
FROM votes
JOIN statics USING (static_key)
GROUP BY ALL
ORDER BY ALL
