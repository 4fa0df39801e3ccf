-- Each ship's histograms over all days.
SELECT ship_id, quantity, lower, exact_sum(amount) AS amount
FROM daily_histograms
GROUP BY ship_id, quantity, lower
ORDER BY ALL
