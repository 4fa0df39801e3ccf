-- One AIS file, from the view `parsed`, written as Parquet with a folder per UTC day.
-- Values keep their "not available" codes: cleaning comes later, so that it can change after the file is gone.
-- Rows that belong to no day, no ship or other waters go to the buckets -1, -2 and -3, where they are counted.
COPY (
    WITH identified AS (
        SELECT * REPLACE (CASE WHEN mmsi BETWEEN 1 AND 1073741823 THEN mmsi END AS mmsi)
        FROM parsed
    )
    SELECT
        coalesce(mmsi, -1 - (md5_number_lower(other_id) >> 2)::BIGINT) AS sender,
        CASE WHEN mmsi IS NULL THEN other_id END AS other_id,
        time,
        lat,
        CASE WHEN $longitude_0_360 AND lon > 180 AND lon <= 360 THEN lon - 360 ELSE lon END AS lon,
        sog * $knots_per_unit AS sog_kn,
        cog AS cog_deg,
        heading AS heading_deg,
        try_cast(nav_status AS SMALLINT) AS nav_status,
        stated_ship = 1 AS stated_ship,
        try_cast(message_type AS SMALLINT) AS message_type,
        imo,
        name,
        callsign,
        try_cast(ship_type AS SMALLINT) AS ais_ship_type,
        length AS length_m,
        width AS breadth_m,
        draught AS draught_m,
        ice_class,
        to_bow AS to_bow_m,
        to_port AS to_port_m,
        CASE
            WHEN time IS NULL OR time < '2000-01-01' OR time >= '2100-01-01' THEN -1
            WHEN mmsi IS NULL AND other_id IS NULL THEN -2
            WHEN is_elsewhere THEN -3
            ELSE time::DATE - DATE '1970-01-01'
        END AS bucket
    FROM identified
) TO $folder (FORMAT parquet, PARTITION_BY (bucket), RETURN_STATS)
