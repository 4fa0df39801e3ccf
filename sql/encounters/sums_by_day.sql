-- A week's contacts by day and zone. In a short month they are also by the groups of their two ships.
SELECT
    day, collision_type, left_out, ship_type_a, ship_type_b, heard_row, heard_column, tile_row, tile_column, area,
    if(is_by_ships, contacts.group_a, NULL) AS group_a, if(is_by_ships, contacts.group_b, NULL) AS group_b,
    sum(contacts.shift_ms)::BIGINT AS shift_ms, fine_sum(contacts.caused_ms) AS caused_ms,
    fine_sum(contacts.caused_ms * in_ice::INTEGER) AS in_ice_ms
FROM contacts
WHERE left_out IS NULL
GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12
