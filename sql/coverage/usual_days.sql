-- Each cell's traffic on the days on which it has any, so that days of silence do not lower it.
WITH days AS (
    SELECT "row", "column", sum(visits) AS visits, sum(still_ships) AS still_ships FROM daily_hearing GROUP BY "row", "column", day
)
SELECT
    "row", "column",
    sum(visits)::DOUBLE / greatest(count_if(visits > 0), 1)::DOUBLE AS visits,
    sum(still_ships)::DOUBLE / greatest(count_if(still_ships > 0), 1)::DOUBLE AS still_ships
FROM days
GROUP BY ALL
ORDER BY ALL
