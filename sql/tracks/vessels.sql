-- Each ship's particulars: what it sent most often in AIS, outranked by the register.
-- `register.rank` is highest for the row that wins; `ice_classes` gives each stated class its name and category.
WITH statics AS (
    SELECT ship_id, imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class, to_bow_m, to_port_m, sum(reports) AS reports
    FROM track_statics
    JOIN track_segments USING (day, track)
    GROUP BY ALL
),
votes AS (
    SELECT ship_id, field, value, sum(reports) AS reports
    FROM (UNPIVOT (SELECT ship_id, reports, COLUMNS(* EXCLUDE (ship_id, reports))::VARCHAR FROM statics)
        ON COLUMNS(* EXCLUDE (ship_id, reports)) INTO NAME field VALUE value)
    GROUP BY ALL
),
usual AS (
    SELECT ship_id, map(list(field), list(value)) AS said
    FROM (SELECT ship_id, field, arg_max(value, (reports, value)) AS value FROM votes GROUP BY ALL)
    GROUP BY ship_id
),
seen AS (
    SELECT
        ship_id, mmsi, max(extent_nm) AS extent_nm,
        round(exact_sum(speed_kn_nm) / nullif(exact_sum(distance_nm), 0), 1) AS cruising_kn
    FROM track_segments
    GROUP BY ALL
),
ships AS (
    SELECT ship_id, mmsi, said, said['imo']::BIGINT AS imo, true AS in_ais, count(mmsi) OVER (PARTITION BY mmsi) > 1 AS shares_mmsi,
        extent_nm, cruising_kn
    FROM seen
    LEFT JOIN usual USING (ship_id)
    UNION ALL
    SELECT mmsi::VARCHAR, mmsi, NULL, arg_max(imo, rank), false, false, NULL, NULL
    FROM register
    ANTI JOIN seen USING (mmsi)
    WHERE mmsi IS NOT NULL
    GROUP BY mmsi
),
-- An MMSI can pass to another ship, and an IMO number cannot. One with a wrong check digit is a typing error.
sound_imos AS (
    SELECT imo FROM (SELECT imo FROM ships UNION SELECT imo FROM register)
    WHERE list_sum([imo // (10 ** place)::BIGINT % 10 * (place + 1) FOR place IN range(1, 7)]) % 10 = imo % 10
),
by_mmsi AS (
    SELECT
        ships.ship_id,
        ships.mmsi,
        register.rank,
        register.imo,
        coalesce(ships.imo != register.imo AND ships.imo IN (FROM sound_imos) AND register.imo IN (FROM sound_imos), false)
            AS other_imo
    FROM ships
    JOIN register USING (mmsi)
),
imos AS (
    SELECT ship_id, imo FROM ships WHERE imo IN (FROM sound_imos)
    UNION
    SELECT ship_id, imo FROM by_mmsi WHERE NOT other_imo
),
sound_matches AS (
    SELECT ship_id, rank, 2 AS strength FROM by_mmsi WHERE NOT other_imo
    UNION ALL
    SELECT ship_id, rank, 1 FROM imos JOIN register USING (imo)
),
matches AS (
    FROM sound_matches
    UNION ALL
    -- A last resort, for a ship that has no other row and a row that has no other ship.
    SELECT ship_id, rank, 0 FROM by_mmsi
    WHERE ship_id NOT IN (SELECT ship_id FROM sound_matches) AND rank NOT IN (SELECT rank FROM sound_matches)
),
registered AS (
    SELECT
        ship_id,
        ['mmsi_other_imo', 'imo', 'mmsi'][max(strength) + 1] AS register_match,
        arg_max(imo, (strength, rank)) FILTER (strength > 0) AS imo,
        arg_max(COLUMNS(['name', 'ship_type', 'length_m', 'breadth_m', 'draught_m', 'air_draught_m', 'dwt', 'passenger_capacity', 'people_on_board', 'icebreaker']), (strength, rank)),
        arg_max(stated, (strength, rank)) FILTER (known_as IS NOT NULL) AS stated,
        count(DISTINCT category) FILTER (category != 'unknown') > 1 AS register_conflict
    FROM matches
    JOIN register USING (rank)
    LEFT JOIN ice_classes ON stated = register.ice_class
    GROUP BY ship_id
)
SELECT
    ship_id,
    mmsi,
    coalesce(registered.imo, ships.imo) AS imo,
    coalesce(registered.name, said['name']) AS name,
    said['callsign'] AS callsign,
    known_as AS ice_class,
    coalesce(category, 'unknown') AS category,
    icebreaker,
    ship_type,
    said['ais_ship_type']::BIGINT AS ais_ship_type,
    coalesce(length_m, said['length_m']::DOUBLE) AS length_m,
    coalesce(breadth_m, said['breadth_m']::DOUBLE) AS breadth_m,
    coalesce(draught_m, said['draught_m']::DOUBLE) AS draught_m,
    -- Where the register gives another size, the antenna keeps its share of it.
    round(said['to_bow_m']::DOUBLE / said['length_m']::DOUBLE * coalesce(length_m, said['length_m']::DOUBLE), 1) AS to_bow_m,
    round(said['to_port_m']::DOUBLE / said['breadth_m']::DOUBLE * coalesce(breadth_m, said['breadth_m']::DOUBLE), 1) AS to_port_m,
    air_draught_m,
    dwt,
    passenger_capacity,
    people_on_board,
    in_ais,
    shares_mmsi,
    register_match,
    coalesce(register_conflict, false) AS register_conflict,
    extent_nm,
    cruising_kn
FROM ships
LEFT JOIN registered USING (ship_id)
LEFT JOIN ice_classes ON ice_classes.stated = coalesce(registered.stated, said['ice_class'])
ORDER BY mmsi, ship_id
