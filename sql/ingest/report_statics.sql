-- Who sends and what they say of themselves, from `parsed`, in the columns of `ais_reports`.
SELECT
    coalesce(mmsi, -1 - (md5_number_lower(other_id) >> 2)::BIGINT) AS sender,
    CASE WHEN mmsi IS NULL THEN other_id END AS other_id,
    try_cast(nav_status AS SMALLINT) AS nav_status,
    stated_ship = 1 AS stated_ship,
    try_cast(message_type AS SMALLINT) AS message_type,
    imo,
    name,
    callsign,
    try_cast(ship_type AS SMALLINT) AS ais_ship_type,
    CASE WHEN ship_type IS NULL AND regexp_matches(type_words, '\pL') THEN type_words END AS unknown_type,
    length AS length_m,
    width AS breadth_m,
    draught AS draught_m,
    ice_class,
    to_bow AS to_bow_m,
    to_port AS to_port_m
FROM (SELECT * REPLACE (CASE WHEN mmsi BETWEEN 1 AND 1073741823 THEN mmsi END AS mmsi) FROM parsed)
ORDER BY way
