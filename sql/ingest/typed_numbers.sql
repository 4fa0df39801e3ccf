-- Macros for numbers as people type them. They run only on text that is no plain number.
CREATE MACRO IF NOT EXISTS plain_signs(text) AS trim(translate(text, ',−–' || chr(160) || chr(8239), '.--  '));

-- A decimal comma, or a unit after the number.
CREATE MACRO IF NOT EXISTS typed_number(text) AS
try_cast(regexp_replace(plain_signs(text), '\s*(m|kn|kts?|knots|°|%)$', '', 'i') AS DOUBLE);

-- Digits in groups of three, or with a comma and zeros.
CREATE MACRO IF NOT EXISTS typed_whole_number(text) AS
CASE
    WHEN regexp_full_match(plain_signs(text), '\d{1,3}([ .''’]\d{3}){2,}')
        THEN try_cast(regexp_replace(text, '\D', '', 'g') AS DOUBLE)
    ELSE try_cast(regexp_replace(plain_signs(text), '^''|\.0{1,2}$', '') AS DOUBLE)
END;

CREATE MACRO IF NOT EXISTS from_sexagesimal(part, letters) AS
CASE
    WHEN part.degrees != '' AND length(part.before || part.after) <= 1 AND contains(letters, part.before || part.after)
        AND NOT (part.sign = '-' AND part.before || part.after IN ('N', 'E'))
        AND coalesce(try_cast(part.minutes AS DOUBLE), 0) < 60 AND coalesce(try_cast(part.seconds AS DOUBLE), 0) < 60
        AND NOT (contains(part.degrees, '.') AND part.minutes != '')
    THEN (part.degrees::DOUBLE + coalesce(try_cast(part.minutes AS DOUBLE), 0) / 60 + coalesce(try_cast(part.seconds AS DOUBLE), 0) / 3600)
        * CASE WHEN part.sign = '-' OR part.before || part.after IN ('S', 'W') THEN -1 ELSE 1 END
END;

-- Digits that run together before a hemisphere, as in 603012N or 6030.2N, are set apart.
CREATE MACRO IF NOT EXISTS set_apart(text) AS
regexp_replace(
    regexp_replace(text, '^(\d{2,3})(\d{2})(\d{2}(?:\.\d+)?)\s*([NSEW])$', '\1 \2 \3\4'),
    '^(\d{2,3})(\d{2}(?:\.\d+)?)\s*([NSEW])$', '\1 \2\3'
);

-- The two halves of a position, as text. The latitude comes first, but in a POINT.
CREATE MACRO IF NOT EXISTS position_halves(text) AS
CASE
    WHEN text LIKE 'POINT%' THEN regexp_extract(text, '(-?[\d.]+)\s+(-?[\d.]+)', ['lon', 'lat'])::STRUCT(lat TEXT, lon TEXT)
    WHEN regexp_matches(text, '^[NS]') THEN regexp_extract(text, '^([NS][^EW]*?)[\s,;/]*([EW].*)$', ['lat', 'lon'])
    WHEN regexp_matches(text, '[NS]') THEN regexp_extract(text, '^(.*[NS])[\s,;/-]*(.*)$', ['lat', 'lon'])
    ELSE regexp_extract(text, '^([+-]?\d+[.,]\d+)°?[\s,;/]+([+-]?\d+[.,]\d+)°?$', ['lat', 'lon'])
END;

CREATE MACRO IF NOT EXISTS typed_position(text) AS
position_halves(trim(regexp_replace(upper(text), '(LATITUDE|LONGITUDE|LAT|LONG?)[.:=\s]*|[()\[\]]', ' ', 'g')));

-- Such as 60,5 or 60.5N or 60°30.2'N or N 60 30 12.
CREATE MACRO IF NOT EXISTS typed_degrees(text, letters) AS
coalesce(
    try_cast(plain_signs(text) AS DOUBLE),
    from_sexagesimal(
        regexp_extract(
            set_apart(upper(plain_signs(text))),
            '^([NSEW]?)\s*([+-]?)(\d{1,3}(?:\.\d+)?)(?:[\s°º˚D:-]+(\d{1,2}(?:\.\d+)?)(?:[\s''′’´:-]+(\d{1,2}(?:\.\d+)?))?)?[\s°º˚''′’´"″”]*([NSEW]?)$',
            ['before', 'sign', 'degrees', 'minutes', 'seconds', 'after']
        ),
        letters
    )
)
