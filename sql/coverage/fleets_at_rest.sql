-- The ships that lie still in each water on a day when much is sailed there, and so the feed is well.
WITH days AS (
    SELECT water, sum(ships) AS ships, sum(still_ships) AS still_ships
    FROM daily_hearing JOIN tiles ON tile_row = "row" // $tile_cells AND tile_column = "column" // $tile_cells
    GROUP BY water, day
    QUALIFY sum(ships) >= max(sum(ships)) OVER (PARTITION BY water) / 2
)
SELECT water, median(still_ships)::DOUBLE AS still_ships FROM days GROUP BY water
