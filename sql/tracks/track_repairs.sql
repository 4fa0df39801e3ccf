-- What cleaning changed, by month, ship and kind of repair.
SELECT
    strftime(day, '%Y-%m') AS month, ship_id, mmsi, repair,
    sum(reports)::BIGINT AS reports, round(exact_sum(change_nm), 4) + 0 AS change_nm
FROM daily_repairs
GROUP BY ALL
ORDER BY month, ship_id, repair
