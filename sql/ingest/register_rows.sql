-- A register file, from the view `parsed`. Zero and negative sizes mean "not known".
WITH numbers AS (
    SELECT
        * EXCLUDE (dwt, passenger_capacity, people_on_board),
        -- None of these is given to a thousandth, so three digits after a mark are thousands.
        try_cast(
            CASE
                WHEN regexp_full_match(COLUMNS(['dwt', 'passenger_capacity', 'people_on_board']), '\d{1,3}([ ,.''\x{a0}\x{202f}]\d{3})+')
                    THEN regexp_replace(COLUMNS(['dwt', 'passenger_capacity', 'people_on_board']), '\D', '', 'g')
                ELSE replace(COLUMNS(['dwt', 'passenger_capacity', 'people_on_board']), ',', '.')
            END AS DOUBLE
        )
    FROM parsed
)
SELECT
    line,
    CASE WHEN mmsi BETWEEN 1 AND 1073741823 THEN mmsi END AS mmsi,
    imo,
    name,
    ship_type,
    ice_class,
    CASE WHEN length > 0 AND length < 1000 THEN length END AS length_m,
    CASE WHEN width > 0 AND width < 200 THEN width END AS breadth_m,
    CASE WHEN draught > 0 AND draught < 35 THEN draught END AS draught_m,
    CASE WHEN air_draught > 0 AND air_draught < 200 THEN air_draught END AS air_draught_m,
    CASE WHEN dwt > 0 AND dwt < 1e6 THEN dwt END AS dwt,
    CASE WHEN passenger_capacity BETWEEN 1 AND 20000 THEN passenger_capacity END AS passenger_capacity,
    CASE WHEN people_on_board BETWEEN 1 AND 20000 THEN people_on_board END AS people_on_board,
    coalesce(
        icebreaker = 1,
        CASE WHEN regexp_full_match(lower(ship_type), 'ib|ice[ -]?breaker') THEN true END
    ) AS icebreaker
FROM numbers
ORDER BY line
