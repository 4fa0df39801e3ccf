-- The records of a JSON file, flat. Of a GeoJSON feature, the record is its properties, over any members beside them.
-- aisstream.io nests a message under its kind, and the position in its `MetaData` may be an old one.
CREATE OR REPLACE TABLE records AS
WITH objects AS (
    SELECT unnest(
        CASE
            WHEN json_exists(json, '$.features') THEN json_extract(json, '$.features[*]')
            WHEN json_exists(json, '$.msgs') THEN json_extract(json, '$.msgs[*]')
            WHEN json_type(json) = 'ARRAY' THEN json_extract(json, '$[*]')
            ELSE [json]
        END
    ) AS object
    FROM read_json_objects(
        $path, format = $format, ignore_errors = ($format = 'newline_delimited'), maximum_object_size = $largest,
        compression = 'none', hive_partitioning = false
    )
),
opened AS (
    SELECT object, CASE WHEN json_exists(object, '$.MetaData') THEN json_extract(object, '$.Message.*')[1] END AS message
    FROM objects
)
SELECT
    CASE
        WHEN json_exists(object, '$.properties')
        THEN json_merge_patch(object, '{"type": null, "geometry": null, "properties": null}', object -> 'properties')
        WHEN message IS NOT NULL
        THEN json_merge_patch(
            message,
            coalesce(message -> 'Dimension', message -> '$.ReportB.Dimension', '{}'),
            json_object(
                'time_utc', object -> '$.MetaData.time_utc',
                'MMSI', object -> '$.MetaData.MMSI',
                'Name', coalesce(message -> 'Name', message -> '$.ReportA.Name', object -> '$.MetaData.ShipName'),
                'CallSign', coalesce(message -> 'CallSign', message -> '$.ReportB.CallSign'),
                'Type', coalesce(message -> 'Type', message -> '$.ReportB.ShipType'),
                'Dimension', NULL, 'ReportA', NULL, 'ReportB', NULL
            )
        )
        ELSE object
    END AS record,
    object -> '$.geometry.coordinates' AS point
FROM opened
