-- The ships heard in each water and five minutes.
SELECT water, day, slot, sum(ships)::BIGINT AS ships FROM daily_presence JOIN tiles USING (tile_row, tile_column) GROUP BY ALL
