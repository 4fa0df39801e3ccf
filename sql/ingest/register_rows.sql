-- A register file, from the view `parsed`. Zero and negative sizes mean "not known".
WITH numbers AS (
    SELECT
        * REPLACE (
            try_cast(
                CASE
                    -- No deadweight is given to the kilogram, so three digits after a mark are thousands.
                    WHEN regexp_full_match(dwt, '\d{1,3}([ ,.''\x{a0}\x{202f}]\d{3})+') THEN regexp_replace(dwt, '\D', '', 'g')
                    ELSE replace(dwt, ',', '.')
                END AS DOUBLE
            ) AS dwt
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
    CASE WHEN dwt > 0 AND dwt < 1e6 THEN dwt END AS dwt,
    coalesce(
        icebreaker = 1,
        CASE WHEN regexp_full_match(lower(ship_type), 'ib|ice[ -]?breaker') THEN true END
    ) AS icebreaker
FROM numbers
ORDER BY line
