"""The five examples in Hill, "Beams on Elastic Foundations" (1955), beside their correct values."""

import ritz
from ritz import closed_form

E, I, k = 3e6, 422, 4100

ramps = [ritz.LinearLoad((0, 500), start=0, end=100), ritz.LinearLoad((500, 0), start=100, end=130)]
first = ritz.exact(ritz.Beam.infinite(E=E, I=I, k=k), ramps)

hinged = ritz.Beam(length=100, ends="hinged", E=E, I=I, k=k), ritz.PointLoad(20_000, at=60)
short = ritz.Beam(length=20, ends="free", E=E, I=I, k=k), ritz.PointLoad(20_000, at=10)
long = ritz.Beam(length=200, ends="free", E=E, I=I, k=k), ritz.PointLoad(50_000, at=100)
fifth = ritz.solve(*hinged, terms=1)

rows = [
    ("1", "deflection", "0.0830", first.deflection(80)),
    ("1", "moment", "63,400", first.moment(80)),
    ("1", "shear", "-1081", first.shear(80)),
    ("2", "deflection", "0.076", ritz.exact(*hinged, method="superposition").deflection(60)),
    ("3", "deflection at the centre", "0.2445", ritz.exact(*short).deflection(10)),
    ("3", "deflection at the end", "0.2450", ritz.exact(*short).deflection(0)),
    ("3", "as a rigid footing", "0.2440", closed_form.rigid_footing(*short).deflection(10)),
    ("4", "deflection", "0.184", ritz.exact(*long).deflection(100)),
    ("4", "as an infinite beam", "0.183", closed_form.as_infinite(*long).deflection(100)),
    ("5", "y_P", "0.304", fifth.y_P(60)),
    ("5", "y_R, one term", "0.226", fifth.y_R(60)),
    ("5", "deflection, one term", "0.078", fifth.deflection(60)),
]
print(f"{'example':9}{'quantity':26}{'printed':>9}{'correct':>18}")
for example, quantity, printed, correct in rows:
    print(f"{example:9}{quantity:26}{printed:>9}{correct:18.12g}")
