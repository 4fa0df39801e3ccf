-- The contacts that were heard and are not excluded. `caused_ms` is their range of delays times the causation factor.
SELECT
    day, collision_type, left_out, "row", "column", lat, lon, in_ice, shift_ms, is_by_ships, ship_id_a, ship_id_b,
    heard_row, heard_column, tile_row, tile_column, area,
    a.ship_type AS ship_type_a, b.ship_type AS ship_type_b, a.ship_group AS group_a, b.ship_group AS group_b,
    if(a.kind_number <= b.kind_number, a.kind, b.kind) AS kind_a, if(a.kind_number <= b.kind_number, b.kind, a.kind) AS kind_b,
    a.size_guess AS guess_a, b.size_guess AS guess_b, a.default_size OR b.default_size AS default_size,
    a.length_m / (a.length_m + b.length_m) AS share_a,
    (
        head_on_ms * causation.head_on + overtaking_ms * causation.overtaking
        + (shift_ms - head_on_ms - overtaking_ms) * causation.crossing
    ) * a.factor * b.factor AS caused_ms
FROM daily_contacts
JOIN cells USING ("row", "column")
LEFT JOIN silences USING (day, heard_row, heard_column)
LEFT JOIN days USING (day)
CROSS JOIN causation
JOIN ships a ON a.ship_id = ship_id_a
JOIN ships b ON b.ship_id = ship_id_b
ANTI JOIN excluded_pairs ON mmsi_a = a.mmsi AND mmsi_b = b.mmsi
WHERE hours & coalesce(silent_hours, 0) = 0
