-- The contacts by month and zone, and by the groups of their two ships or else of their day.
SELECT
    month, zone, coalesce(by_day.group_a, day_group) AS group_a, coalesce(by_day.group_b, day_group) AS group_b,
    fine_sum(frequency_per_year) AS frequency_per_year
FROM by_day
JOIN period_days USING (day)
GROUP BY 1, 2, 3, 4
ORDER BY 1, 2, 3, 4
