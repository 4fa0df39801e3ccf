-- The events as the tracks can know them. Where the AIS has no MMSI at all, an event's is of no use.
SELECT
    source, line, time, lat, lon, category, area,
    CASE WHEN EXISTS (FROM vessels WHERE in_ais AND vessels.mmsi IS NOT NULL) THEN mmsi END AS mmsi,
    time != time::DATE AS has_clock
FROM located
