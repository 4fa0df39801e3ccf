-- A week's contacts by zone and by what the two ships are. A pair's collisions go with its two lengths.
SELECT
    collision_type, left_out, ship_type_a, ship_type_b, kind_a, kind_b, guess_a, guess_b, default_size,
    heard_row, heard_column, tile_row, tile_column, area,
    sum(contacts.shift_ms)::BIGINT AS shift_ms, fine_sum(contacts.caused_ms) AS caused_ms,
    fine_sum(contacts.caused_ms * in_ice::INTEGER) AS in_ice_ms,
    fine_sum(contacts.caused_ms * share_a) AS caused_a_ms, fine_sum(contacts.caused_ms * (1 - share_a)) AS caused_b_ms
FROM contacts
WHERE left_out IS NULL
GROUP BY ALL
