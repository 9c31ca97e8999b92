"""Whatever is done to a file, a reader gives a result or a clear error."""

import io
import json
import zipfile

import pytest
from hypothesis import HealthCheck, example, given, settings, strategies as st

import jaxint
from jaxint.files.examples import example_text
from jaxint.files.inputs import Inputs
from jaxint.files.orbits.elements import read_elements
from jaxint.files.sources.kinds import source_of
from jaxint.files.sources.source import Asked
from jaxint.files.sweeps.rows import rows_axis
from jaxint.models import EarthStation, Flux, Interference
from jaxint.radio import Antenna, EirpTable
from jaxint.radio.regions import Region
from tests.files.saved import HOLE, RING, SITES, geojson, gxt, kml, msi, written, xlsx, zipped
from tests.files.test_elements import OMM
from tests.links import rain

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
SCRAPS = [*",;\t\n\"'-.:=[]{}<>°0 9NSWO%#\0", "1e999", "nan", "null", "[]", "-1", "9" * 400, "\xff"]
TLE = (
    "1 45110U 20007A   23232.80903846 0.00110000  00000-0  32750-2 0    04\n"
    "2 45110  69.9913 111.5649 0009740 159.9373 200.0626 15.34502222    06\n"
)
WORKBOOK = xlsx(a=[("name", "lat", "lon", "weight"), *SITES])


def through(kind, key="file", **keys):
    def read(path):
        inputs = Inputs({"terminals": [{}, {}]}, path.parent)
        source = source_of(Asked(kind, {key: path.name, **keys}, inputs, "own"))
        if source.faults:
            raise jaxint.InputError(*source.faults)

    return read


def in_workbook(path):
    """The damage is to the sheet, since an archive's checksums would catch nearly all of it."""
    with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    path.write_bytes(zipped(members | {"xl/worksheets/sheet1.xml": path.read_bytes()}))
    through(Region)(path)


READERS = {
    "sites": (
        through(Region),
        "Title\nname,lat,lon,weight\nA,2°30'S,44.3 W,2\nB,5.7 S,35.2 W,1\nNote",
    ),
    "split": (through(Region), "Lat,,,Lon,,\nd,m,,d,m,\n2,30,S,44,18,W\n5,45,S,35,12,W\n"),
    "pairs": (through(Region), 'coordinates;weight\n"-2,5 -44,3";2\n-5,7 -35,2;1\n'),
    "no header": (through(Region), "A,48.9,-122.5\nB,44.4,-69.1\n"),
    "log": (through(Region, "log"), "lat,lon,class,duration\n-3,-40,0,5\n-4,-41,1,6\n"),
    "stations": (through(EarthStation), "name,lat,lon,Height (ft)\nA,21,105,30\n"),
    "power": (through(Interference), "az,level,p\n0,-150,0.5\n0,-140,0.5\n90,-150,1\n"),
    "flux": (through(Flux), "pfd,az,el,p\n-150,0,5,0.5\n-140,10,5,0.5\n"),
    "eirp": (through(EirpTable), "angle,eirp,p\n0,-50,0.5\n0,-55,0.5\n40,-52,1\n"),
    "rows": (
        lambda path: rows_axis(jaxint.load(rain()), path),
        "name,separation_km,method\nA,5,lognormal\n",
    ),
    "xlsx": (through(Region), WORKBOOK),
    "sheet": (in_workbook, zipfile.ZipFile(io.BytesIO(WORKBOOK)).read("xl/worksheets/sheet1.xml")),
    "points": (through(Region), geojson()),
    "polygons": (
        through(Region, points=16),
        geojson([], {"type": "Polygon", "coordinates": [RING, HOLE]}),
    ),
    "kml": (through(Region, points=16, geometry="polygons"), kml(SITES[:1], [RING, HOLE])),
    "kmz": (through(Region), zipped({"doc.kml": kml()})),
    "pattern": (through(Antenna), "angle,gain\n-90,0\n0,40\n3,20\n180,-10\n"),
    "msi": (through(Antenna), msi(step=90)),
    "gxt": (through(Antenna), gxt([(-2, HOLE), (-4, RING)], (-48.5, -8.5))),
    "tle": (read_elements, TLE),
    "omm": (read_elements, json.dumps([OMM])),
    "toml": (jaxint.load, example_text("rain-cir-italy")),
}
# Where, how much is cut, and what is put there.
EDITS = st.lists(
    st.tuples(
        st.integers(0, 10**6),
        st.sampled_from([0, 1, 2, 5, 30, 9999]),
        st.sampled_from(["", *SCRAPS]),
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@example(edits=[])
@given(edits=EDITS)
def test_damage_gives_a_result_or_an_input_error(name, tmp_path, edits):
    read, content = READERS[name]
    data = whole = content if isinstance(content, bytes) else content.encode()
    for place, cut, scrap in edits:
        at = place % (len(data) + 1)
        data = data[:at] + scrap.encode("latin-1") + data[at + cut :]
    try:
        read(written(tmp_path, data))
    except jaxint.InputError as error:
        assert data != whole, error  # noqa: PT017
        assert "sites.csv" in str(error)  # noqa: PT017
