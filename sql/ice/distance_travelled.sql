-- Distance and time by month, area, ice class and ice. `seasons` names the season of each day.
SELECT
    strftime(day, '%Y-%m') AS month,
    season,
    area,
    ice_class,
    category,
    concentration_class,
    in_ice,
    exact_sum(distance_nm) AS distance_nm,
    exact_sum(time_h) AS time_h
FROM daily_exposure
JOIN seasons USING (day)
JOIN vessels USING (ship_id)
GROUP BY ALL
ORDER BY ALL
