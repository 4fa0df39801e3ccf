-- The share of all distance that is by ships other than the first, by distance, of their MMSI.
WITH ships AS (
    SELECT mmsi, exact_sum(distance_nm) AS distance_nm FROM track_segments GROUP BY ship_id, mmsi
),
senders AS (
    SELECT sum(distance_nm) AS all_nm, CASE WHEN mmsi IS NULL THEN all_nm ELSE max(distance_nm) END AS first_nm
    FROM ships
    GROUP BY mmsi
)
SELECT coalesce(1 - round(sum(first_nm) / nullif(sum(all_nm), 0), 6), 0) AS share FROM senders
