-- The contacts by the types of the two ships, in alphabetical order.
SELECT
    least(contacts.ship_type_a, contacts.ship_type_b) AS ship_type_a, greatest(contacts.ship_type_a, contacts.ship_type_b) AS ship_type_b,
    fine_sum(candidates_per_year) AS candidates_per_year, fine_sum(contacts.frequency_per_year) AS frequency_per_year,
    fine_sum(contacts.frequency_per_year * default_size::INTEGER) AS default_size_per_year
FROM contacts
GROUP BY 1, 2
HAVING fine_sum(contacts.frequency_per_year) > 0
ORDER BY 4 DESC, 1, 2
