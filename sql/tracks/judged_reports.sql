-- Macro: AIS reports with "not available" codes turned to null (ITU-R M.1371), and the reason if one is no fix.
CREATE OR REPLACE TEMP MACRO judged(reports) AS TABLE
SELECT
    * REPLACE (
        CASE WHEN sog_kn >= 0 AND sog_kn < 102.15 AND NOT (sog_kn = 63 AND message_type IS NOT DISTINCT FROM 27)
            THEN sog_kn END AS sog_kn,
        CASE WHEN cog_deg >= 0 AND cog_deg < 360 THEN cog_deg END AS cog_deg,
        CASE WHEN heading_deg >= 0 AND heading_deg < 360 THEN heading_deg END AS heading_deg,
        CASE WHEN nav_status BETWEEN 0 AND 14 THEN nav_status END AS nav_status
    ),
    CASE
        WHEN NOT coalesce(
            stated_ship,
            -- Base stations, aircraft and aids to navigation have message types of their own.
            CASE WHEN message_type IN (4, 9, 17, 21) THEN false END,
            -- Working ships use malformed MMSIs, so the ranges count only where nothing else is stated.
            NOT (
                sender BETWEEN 2010000 AND 7759999
                OR sender BETWEEN 111201000 AND 111775999
                OR sender BETWEEN 970000000 AND 974999999
                OR sender BETWEEN 992010000 AND 997759999
            )
        ) THEN 1  -- not_a_ship
        WHEN lat IS NULL AND message_type NOT IN (1, 2, 3, 18, 19, 27) THEN 3  -- static_data
        -- 0, 0 is what a receiver without a fix sends.
        WHEN NOT coalesce(abs(lat) <= 90 AND abs(lon) <= 180 AND (lat != 0 OR lon != 0), false) THEN 2  -- no_position
        ELSE 0
    END::TINYINT AS fate
FROM query_table(reports);

CREATE OR REPLACE TEMP MACRO static_key(imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class, to_bow_m, to_port_m) AS
hash(imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class, to_bow_m, to_port_m)
