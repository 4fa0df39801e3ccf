-- The contacts by month and zone, and by the groups of their two ships or else of their day.
SELECT
    month, zone,
    if(day_group < 0, a.ship_group, day_group) AS group_a, if(day_group < 0, b.ship_group, day_group) AS group_b,
    fine_sum(frequency_per_year) AS frequency_per_year
FROM contacts
JOIN cell_zones USING ("row", "column")
JOIN period_days USING (day)
JOIN ships a ON a.number = number_a
JOIN ships b ON b.number = number_b
GROUP BY 1, 2, 3, 4
ORDER BY 1, 2, 3, 4
