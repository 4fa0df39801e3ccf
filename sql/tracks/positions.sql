-- Clean positions with their ships. A track's number holds within its day only.
SELECT ship_id, mmsi, time, lat, lon, sog_kn, cog_deg, heading_deg, nav_status
FROM internal.fixes
JOIN track_segments ON track_segments.day = fixes.time::DATE AND track_segments.track = fixes.track
