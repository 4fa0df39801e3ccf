-- The records of a JSON file. Of a GeoJSON feature, the record is its properties, over any members beside them.
CREATE OR REPLACE TABLE records AS
WITH objects AS (
    SELECT unnest(CASE WHEN json_exists(json, '$.features') THEN json_extract(json, '$.features[*]') ELSE [json] END) AS object
    FROM read_json_objects($path, format = 'auto', maximum_object_size = $largest, compression = 'none', hive_partitioning = false)
)
SELECT
    CASE
        WHEN json_exists(object, '$.properties')
        THEN json_merge_patch(object, '{"type": null, "geometry": null, "properties": null}', object -> 'properties')
        ELSE object
    END AS record,
    object -> '$.geometry.coordinates' AS point
FROM objects
