"""A small mutation in LV95 whose areas are known: a parcel with an arc and a hole is divided."""

import math

# The west side is a quarter circle over a chord of 30 m, which bulges outwards.
SEGMENT = 450 * (math.pi / 4 - 0.5)
LEGAL = """job crs=LV95 height=0
fixed a 2600000 1200000 class=3
fixed b 2600000 1200030 class=3
fixed c 2600040 1200030 class=3
fixed d 2600040 1200000 class=3
fixed p 2600005 1200010 class=3
fixed q 2600005 1200020 class=3
fixed r 2600015 1200020 class=3
fixed s 2600015 1200010 class=3
parcel 10 a r=21.2132 b c d holes="p q r s" area=1228
parcel 11 p q r s area=100
"""
UNCLOSED = f"""{LEGAL}constructed g 2600030 1200030
constructed h 2600030 1200000
parcel 10 a r=21.2132 b g h holes="p q r s" mutation=7
"""
DIVIDED = f"{UNCLOSED}parcel 12 h g c d mutation=7\n"
