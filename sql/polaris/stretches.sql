-- View: each stretch with the outcome for its ship, from `daily_polaris`, `ship_classes` and `escort_episodes`.
-- Under way, an escort adds nothing to the index. Its miles are only marked.
CREATE OR REPLACE VIEW stretches AS
WITH indexed AS (
    SELECT * REPLACE (round(rio[position]::DOUBLE, 3) AS rio, round(mildest_rio[position]::DOUBLE, 3) AS mildest_rio)
    FROM daily_polaris JOIN ship_classes USING (ship_id)
),
escorts AS (
    SELECT ship_id, list({'since': start_time, 'until': end_time}) AS episodes FROM escort_episodes GROUP BY ship_id
)
SELECT
    * EXCLUDE (episodes),
    CASE
        WHEN is_open OR rio >= 0 THEN 'normal'
        WHEN rio IS NULL THEN 'unknown'
        WHEN rio >= lowest_elevated AND speed_limit_kn IS NOT NULL THEN 'elevated'
        ELSE 'special'
    END AS outcome,
    outcome = 'elevated' AND max_speed_kn > speed_limit_kn AS is_too_fast,
    distance_nm * least(1, coalesce(list_sum(list_transform(
        episodes, lambda one: greatest(0, epoch(least(one.until, end_time) - greatest(one.since, start_time)))
    )), 0) / greatest(epoch(end_time - start_time), 1e-6)) AS escorted_nm
FROM indexed
LEFT JOIN escorts USING (ship_id)
