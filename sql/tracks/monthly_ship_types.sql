-- For each month, a digest of its ships' types. A type that changes leaves the months without that ship as they are.
SELECT month, md5(string_agg(ship_id || ' ' || ship_type, ',' ORDER BY ship_id))
FROM (SELECT DISTINCT strftime(day, '%Y-%m') AS month, ship_id FROM track_segments)
JOIN ship_types USING (ship_id)
GROUP BY month
