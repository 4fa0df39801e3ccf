-- One day's reports, counted by piece of input, fate, sender and what they say about the ship.
SELECT
    piece, fate, sender, other_id, imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class, to_bow_m, to_port_m,
    static_key(imo, name, callsign, ais_ship_type, length_m, breadth_m, draught_m, ice_class, to_bow_m, to_port_m) AS static_key,
    count(*) AS reports
FROM judged(reports)
GROUP BY ALL
