-- The cells that have a contact, and then the ships.
SELECT DISTINCT "row", "column" FROM daily_contacts
UNION ALL BY NAME
SELECT ship_id FROM (SELECT ship_id_a AS ship_id FROM daily_contacts UNION SELECT ship_id_b FROM daily_contacts)
ORDER BY ALL
