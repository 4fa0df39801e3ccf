-- The senders that give positions of the day before again, and not at rest. A feed that repeats another repeats many,
-- so a sample of the places is enough. A ferry comes upon a few of its own by chance.
WITH places AS (
    SELECT DISTINCT sender, hash(lat, lon) AS place
    FROM reports_before
    WHERE time >= $since AND hash(lat) & 3 = 0 AND coalesce(sog_kn >= 0.5, true)
),
repeats AS (
    SELECT sender, count(DISTINCT place) AS repeated
    FROM (SELECT sender, hash(lat, lon) AS place FROM reports WHERE hash(lat) & 3 = 0)
    SEMI JOIN places USING (sender, place)
    GROUP BY sender
)
SELECT sender
FROM repeats
JOIN (SELECT sender, count(*) AS sampled FROM places GROUP BY sender) USING (sender)
WHERE repeated >= least(10, sampled / 10)
