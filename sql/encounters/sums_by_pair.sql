-- A week's contacts by zone and pair of ships.
SELECT
    ship_id_a, ship_id_b, collision_type, left_out, heard_row, heard_column, tile_row, tile_column, area,
    sum(contacts.shift_ms)::BIGINT AS shift_ms, fine_sum(contacts.caused_ms) AS caused_ms
FROM contacts
GROUP BY ALL
