"""Small S-57 cells and updates, in the records of ISO 8211."""

import struct

import shapely

_END, _UNIT = b"\x1e", b"\x1f"
_FIELDS = {
    "0001": ("0500", "", "(b12)"),
    "DSID": (
        "1600",
        "RCNM!RCID!EXPP!INTU!DSNM!EDTN!UPDN!UADT!ISDT!STED!PRSP!PSDN!PRED!PROF!AGEN!COMT",
        "(b11,b14,2b11,3A,2A(8),R(4),b11,2A,b11,b12,A)",
    ),
    "DSSI": ("1600", "DSTR!AALL!NALL", "(3b11)"),
    "DSPM": ("1600", "RCNM!RCID!HDAT!VDAT!SDAT!CSCL!DUNI!HUNI!PUNI!COUN!COMF!SOMF", "(b11,b14,3b11,b14,4b11,2b14)"),
    "VRID": ("1600", "RCNM!RCID!RVER!RUIN", "(b11,b14,b12,b11)"),
    "VRPT": ("2600", "*NAME!ORNT!USAG!TOPI!MASK", "(B(40),4b11)"),
    "SG2D": ("2500", "*YCOO!XCOO", "(2b24)"),
    "FRID": ("1600", "RCNM!RCID!PRIM!GRUP!OBJL!RVER!RUIN", "(b11,b14,2b11,2b12,b11)"),
    "FOID": ("1600", "AGEN!FIDN!FIDS", "(b12,b14,b12)"),
    "ATTF": ("2600", "*ATTL!ATVL", "(b12,A)"),
    "FSPT": ("2600", "*NAME!ORNT!USAG!MASK", "(B(40),3b11)"),
}
_CODES = {
    "BRIDGE": 11, "CAUSWY": 26, "DEPARE": 42, "HULKES": 65, "LNDARE": 71, "LNDMRK": 74, "MORFAC": 84, "OBSTRN": 86,
    "PILPNT": 90, "PONTON": 95, "WRECKS": 159, "M_COVR": 302, "CATBRG": 9, "CATCOV": 18, "CATMOR": 40, "DRVAL1": 87,
    "EXPSOU": 93, "VALSOU": 179, "VERCLR": 181, "VERCCL": 182, "VERCOP": 183,
}  # fmt: skip
_POINT, _NODE, _EDGE = 110, 120, 130


def cell(objects, scale=20_000, edition=1, update=0, *, is_update=False):
    """Each object is its class, its shape in degrees, and its attributes."""
    texts = _UNIT.join(
        [b"CELL", b"%d" % edition, b"%d" % update, b"202401012024010103.1\x01", b"2.0", b"\x01\x01\x00", b""]
    )
    records = [{"DSID": struct.pack("<BIBB", 10, 1, 1 + is_update, 5) + texts, "DSSI": bytes([2, 1, 1])}]
    if not is_update:
        records.append({"DSPM": struct.pack("<BI3BI4B2I", 20, 1, 2, 17, 23, scale, 1, 1, 1, 1, 10**7, 10)})
    features = []
    for number, (name, shape, attributes) in enumerate(objects, start=1000 * update + 1):
        points = [struct.pack("<2i", round(y * 1e7), round(x * 1e7)) for x, y in shapely.get_coordinates(shape)]
        dimension = shapely.get_dimensions(shape)
        if dimension:
            ends = [2 * number, 2 * number + (dimension == 1)]
            nodes = dict(zip(ends, (points[0], points[-1]), strict=True))
            records += [{"VRID": _vector(_NODE, one), "SG2D": point} for one, point in nodes.items()]
            links = b"".join(struct.pack("<BI4B", _NODE, one, 255, 255, at + 1, 255) for at, one in enumerate(ends))
            records.append({"VRID": _vector(_EDGE, number), "VRPT": links, "SG2D": b"".join(points[1:-1])})
        else:
            records.append({"VRID": _vector(_POINT, number), "SG2D": points[0]})
        features.append(
            {
                "FRID": struct.pack("<BI2B2HB", 100, number, dimension + 1, 2, _CODES[name], 1, 1),
                "FOID": struct.pack("<HIH", 1, number, 1),
                "ATTF": b"".join(struct.pack("<H", _CODES[k]) + str(v).encode() + _UNIT for k, v in attributes.items()),
                "FSPT": struct.pack("<BI3B", _EDGE if dimension else _POINT, number, 1, 1, 255),
            }
        )
    definitions = {"0000": b"0000;&   \x1f0001DSID"} | {
        tag: f"{kind};&   {tag}\x1f{names}\x1f{formats}".encode() for tag, (kind, names, formats) in _FIELDS.items()
    }
    numbered = ({"0001": struct.pack("<H", at)} | one for at, one in enumerate([*records, *features], start=1))
    return _record(definitions, b"3LE1 09", b" ! ") + b"".join(_record(one, b" D     ", b"   ") for one in numbered)


def _vector(kind, number):
    return struct.pack("<BIHB", kind, number, 1, 1)


def _record(fields, kind, characters):
    directory = body = b""
    for tag, content in fields.items():
        if content:
            directory += b"%b%05d%05d" % (tag.encode(), len(content) + 1, len(body))
            body += content + _END
    start = 24 + len(directory) + 1
    return b"%05d%b%05d%b5504" % (start + len(body), kind, start, characters) + directory + _END + body
