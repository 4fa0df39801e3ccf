-- One day's reports, counted by piece of input, fate, sender and what they say about the ship.
SELECT
    piece, fate, sender, other_id, imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class,
    static_key(imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class) AS static_key,
    count(*) AS reports
FROM judged(reports)
GROUP BY ALL
