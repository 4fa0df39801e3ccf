-- A week's contacts by cell and type, with what gives the mean of their places.
-- Each of the two ships brings half of a contact to her kind.
SELECT
    "row", "column", collision_type, left_out, heard_row, heard_column, tile_row, tile_column, area,
    sum(contacts.shift_ms)::BIGINT AS shift_ms, fine_sum(contacts.caused_ms) AS caused_ms,
    fine_sum(contacts.caused_ms * in_ice::INTEGER) AS in_ice_ms,
    fine_sum(contacts.caused_ms * ((kind_a = 'merchant')::INTEGER + (kind_b = 'merchant')::INTEGER) / 2) AS merchant_ms,
    fine_sum(contacts.caused_ms * ((kind_a = 'ferry')::INTEGER + (kind_b = 'ferry')::INTEGER) / 2) AS ferry_ms,
    fine_sum(contacts.caused_ms * ((kind_a = 'tug_or_tow')::INTEGER + (kind_b = 'tug_or_tow')::INTEGER) / 2) AS tug_or_tow_ms,
    fine_sum(contacts.caused_ms * ((kind_a = 'fishing')::INTEGER + (kind_b = 'fishing')::INTEGER) / 2) AS fishing_ms,
    fine_sum(contacts.caused_ms * ((kind_a = 'small_craft')::INTEGER + (kind_b = 'small_craft')::INTEGER) / 2) AS small_craft_ms,
    fine_sum(contacts.caused_ms * ((kind_a = 'other')::INTEGER + (kind_b = 'other')::INTEGER) / 2) AS other_ms,
    sum(contacts.shift_ms + 1)::BIGINT AS weight,
    sum(round(lat * 1e5)::HUGEINT * (contacts.shift_ms + 1))::DECIMAL(38) AS weighted_lat,
    sum(round(lon * 1e5)::HUGEINT * (contacts.shift_ms + 1))::DECIMAL(38) AS weighted_lon
FROM contacts
WHERE left_out IS NULL OR left_out = 'sisters'
GROUP BY ALL
