-- The fixes of the ships in `wanted`, around the time of their encounter.
SELECT rank, wanted.ship_id, fixes.time, lat, lon
FROM wanted
JOIN track_segments ON track_segments.ship_id = wanted.ship_id
JOIN fixes ON fixes.track = track_segments.track AND fixes.time::DATE = track_segments.day
WHERE fixes.time BETWEEN closest_time - $around AND closest_time + $around
ORDER BY rank, wanted.ship_id, fixes.time
