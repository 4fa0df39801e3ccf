-- Distance and time by season, area, category and concentration class. `seasons` names the season of each day.
SELECT
    season,
    area,
    category,
    concentration_class,
    exact_sum(distance_nm) AS distance_nm,
    exact_sum(time_h) AS time_h,
    exact_sum(CASE WHEN ice_basis IN ('nearby_cell', 'nearby_day') THEN distance_nm END) AS filled_distance_nm,
    exact_sum(CASE WHEN ice_basis = 'period' THEN distance_nm END) AS period_distance_nm,
    exact_sum(CASE WHEN ice_basis = 'spill_over' THEN distance_nm END) AS spill_over_distance_nm,
    count(DISTINCT ship_id) AS ships
FROM daily_exposure
JOIN seasons USING (day)
JOIN vessels USING (ship_id)
GROUP BY season, area, category, concentration_class
ORDER BY ALL
