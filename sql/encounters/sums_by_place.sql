-- A week's contacts by cell and type, with what gives the mean of their places.
SELECT
    "row", "column", collision_type, left_out, heard_row, heard_column, tile_row, tile_column, area,
    sum(contacts.shift_ms)::BIGINT AS shift_ms, fine_sum(contacts.caused_ms) AS caused_ms,
    fine_sum(contacts.caused_ms * in_ice::INTEGER) AS in_ice_ms,
    sum(contacts.shift_ms + 1)::BIGINT AS weight,
    sum(round(lat * 1e5)::HUGEINT * (contacts.shift_ms + 1))::DECIMAL(38) AS weighted_lat,
    sum(round(lon * 1e5)::HUGEINT * (contacts.shift_ms + 1))::DECIMAL(38) AS weighted_lon
FROM contacts
WHERE left_out IS NULL OR left_out = 'sisters'
GROUP BY ALL
