"""Small files of every kind, written as other programs write them."""

import io
import json
import zipfile

import numpy as np
import openpyxl

SITES = [("São Luís", -2.5125, -44.3, 2), ("Natal", -5.75, -35.2125, 0.5)]
RING = [[-50, -10], [-46, -10], [-46, -6], [-50, -6], [-50, -10]]
HOLE = [[-49, -9], [-48, -9], [-48, -8], [-49, -8], [-49, -9]]


def xlsx(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def geojson(sites=SITES, *geometries):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "weight": weight, "latitude": 0},
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
        }
        for name, lat, lon, weight in sites
    ]
    features += [{"type": "Feature", "geometry": geometry} for geometry in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features})


def kml(sites=SITES, *polygons):
    def ring(side, corners):
        text = "\n".join(f"{lon}, {lat},0" for lon, lat in corners)
        inner = f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"
        return f"<{side}BoundaryIs>{inner}</{side}BoundaryIs>"

    marks = [
        f"<name>{name}</name><ExtendedData><Data name='weight'><value>{weight}</value></Data>"
        f"</ExtendedData><Point><coordinates>{lon},{lat},15</coordinates></Point>"
        for name, lat, lon, weight in sites
    ]
    parts = "".join(
        f"<Polygon>{ring('outer', outer)}{''.join(ring('inner', hole) for hole in holes)}</Polygon>"
        for outer, *holes in polygons
    )
    marks += [f"<MultiGeometry>{parts}</MultiGeometry>"] * bool(parts)
    body = "".join(f"<Placemark>{mark}</Placemark>" for mark in marks)
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{head}<Document><Folder>{body}</Folder></Document></kml>"


def msi(gain="GAIN 30 dBd", turn=0, step=1):
    """The horizontal cut falls by 0.2 dB a degree, and the vertical one by 0.1."""
    lines = ["", "NAME Test", gain, "TILT ELECTRICAL"]
    for name, slope in (("HORIZONTAL", 0.2), ("VERTICAL", 0.1)):
        angles = range(0, 360, step)
        lines.append(f"{name} {len(angles)}")
        lines += [f"{a}\t{slope * abs((a - turn + 180) % 360 - 180):.2f}" for a in angles]
    return "\r\n".join(lines)


def gxt(contours, boresight=(-54.9, -11.7), peak_db=0, longitude_deg=-62, polar="C"):
    """`contours` pairs each gain with rows of longitude and latitude."""
    lines = ["[GeoMain]", f"long_nom={longitude_deg} ", "[COHeader]", "beam_id=B1", "emi_rcp=R"]
    lines += [f"polar_disc={polar}", "n_bore=1", f"n_cont={len(contours)}", "[B1]"]
    lines += [f"gain={peak_db}", "p={};{}".format(*boresight)]
    for number, (gain_db, points) in enumerate(contours, 1):
        lines += [f"[C{number}]", f"gain={gain_db + peak_db}", f"n_point={len(points)}"]
        lines += [f"P{n}={lon:.4f};{lat:.4f}" for n, (lon, lat) in enumerate(np.array(points), 1)]
    return "\n".join(lines) + "\n"


def written(folder, content, name="sites.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name
