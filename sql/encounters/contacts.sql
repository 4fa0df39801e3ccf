-- The contacts in candidates and collisions a year. Each cell has its own time observed, in `per_ms`.
SELECT
    day, place, collision_type, left_out, "row", "column", daily_contacts.lat, daily_contacts.lon, shift_ms, per_ms,
    a.number AS number_a, b.number AS number_b, a.ship_type AS ship_type_a, b.ship_type AS ship_type_b,
    a.default_size OR b.default_size AS default_size,
    shift_ms * per_ms AS candidates_per_year,
    (
        head_on_ms * causation.head_on + overtaking_ms * causation.overtaking
        + (shift_ms - head_on_ms - overtaking_ms) * causation.crossing
    ) * per_ms * a.factor * b.factor AS frequency_per_year,
    frequency_per_year * in_ice::INTEGER AS in_ice_per_year
FROM daily_contacts
JOIN cells USING ("row", "column")
LEFT JOIN silences USING (day, place)
CROSS JOIN causation
JOIN ships a ON a.ship_id = ship_id_a
JOIN ships b ON b.ship_id = ship_id_b
ANTI JOIN excluded_pairs ON mmsi_a = a.mmsi AND mmsi_b = b.mmsi
WHERE hours & coalesce(silent_hours, 0) = 0
