-- Some ships' clean positions in a period and a box, cut into trajectories at gaps and at the edge of the box.
WITH marked AS (
    SELECT
        ship_id, mmsi, time, lat, lon, sog_kn, cog_deg, heading_deg,
        lat BETWEEN $south AND $north
            AND if($west <= $east, lon BETWEEN $west AND $east, lon >= $west OR lon <= $east) AS is_inside
    FROM fixes
    JOIN track_segments ON track_segments.day = fixes.time::DATE AND track_segments.track = fixes.track
    WHERE time >= $first AND time < $beyond
        AND ($ships::VARCHAR[] IS NULL OR list_has_any($ships::VARCHAR[], [ship_id, mmsi::VARCHAR]))
), cut AS (
    SELECT *, coalesce(NOT lag(is_inside) OVER own OR epoch(time - lag(time) OVER own) > $longest_step_s, true) AS is_first
    FROM marked
    WINDOW own AS (PARTITION BY ship_id ORDER BY time)
    QUALIFY is_inside
)
SELECT
    ship_id || '/' || sum(is_first::INTEGER) OVER (PARTITION BY ship_id ORDER BY time) AS trajectory,
    * EXCLUDE (is_inside, is_first)
FROM cut
ORDER BY ship_id, time
