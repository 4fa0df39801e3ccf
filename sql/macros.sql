-- A sum that does not depend on the order of its terms, so the same rows always give the same table.
CREATE OR REPLACE TEMP MACRO exact_sum(x) AS coalesce(sum(x::DECIMAL(18, 9)), 0)::DOUBLE;

-- Likewise for frequencies, which can be very small.
CREATE OR REPLACE TEMP MACRO fine_sum(x) AS sum((x * 1e18)::HUGEINT)::DOUBLE / 1e18;

-- The distance between two places a few miles apart, also across 180°.
CREATE OR REPLACE TEMP MACRO nearby_nm(lat1, lon1, lat2, lon2) AS
    60 * sqrt((lat1 - lat2) ** 2 + (((lon1 - lon2 + 540) % 360 - 180) * cos(radians(lat2))) ** 2)
