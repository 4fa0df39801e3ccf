-- Yearly distance in ice and in open water (Vanhatalo et al. 2021, Fig. 2), per category or per ice class.
SELECT
    year(day) AS year,
    category,
    CASE WHEN $per_ice_class THEN ice_class END AS ice_class,
    exact_sum(CASE WHEN in_ice THEN distance_nm END) AS in_ice_nm,
    exact_sum(CASE WHEN NOT in_ice THEN distance_nm END) AS open_water_nm,
    exact_sum(CASE WHEN in_ice IS NULL THEN distance_nm END) AS unknown_ice_nm,
    exact_sum(distance_nm) AS distance_nm,
    count(DISTINCT ship_id) AS ships
FROM daily_exposure
JOIN vessels USING (ship_id)
GROUP BY 1, 2, 3
ORDER BY ALL
