"""A small survey that uses every verb of the release. Its points stand on whole metres."""

CONTROL = """
job level=TS2 sigma-distance=2 height=400
fixed A 500 800 412.3
fixed B 500 900 class=2
fixed C 600 800 class=3
fixed D 600 900 class=5
""".strip().splitlines()

DETAIL = """
point 1 kind=boundary mark="iron pin" code=Zaun
station A hi=1.6
shot B 0.0000 100.000
shot C 90deg
shot 1 100.0000 20.000 v=100.0000 ht=1.5 code=BP east=520 north=800 height=412.4
shot 2 50.0000 hd=28.284
shot 3 0.0000 19.000 away=1 side=5
shot T 50.0000 70.711
station T
shot A 250.0000 70.711
shot D 50.0000 70.711
station D orientation=0
shot T 250.0000 70.711
shot C 200.0000
traverse route A T D
line A B 100.00
ortho 4 30.00 10.00
ortho 5 30.00 25.00
gnss 6 530 810 411 session=morning
azimuth C 7 0.0000
distance C 7 15.000
constructed 8 510 810 by=hand
tape 1 2 20.00
tape 2 3 15.00
tape 4 5 15.00
parcel P1 A 1 r=40 2 3
blocked 1 3
note Borne près du chêne # not a comment
""".strip().splitlines()

# Point 9 stands at 515, 815. Its distance was keyed with two digits exchanged: 12.213 for 21.213.
SLIP = """
station A
shot B 0.0000
shot C 100.0000
shot 9 50.0000 12.213
tape 9 1 15.81
tape 9 2 7.07
tape 9 3 11.18
""".strip().splitlines()

# A set-up on C, oriented on D. Point 11 stands at 620, 800.
GSI = """110001+0000000C 84..10+00600000 85..10+00800000 86..10+00412300 88..10+00001550
110002+0000000D 21.322+00000000 22.322+10000000 31..00+00100000 87..10+00001300
110003+00000011 21.322+10000000 22.322+10000000 31..00+00020000 87..10+00001300
not a record
"""

# U stands at 550, 850. It is checked well enough, and has the noise, for the office to adopt it as control.
FREE_STATION = """
station U
shot A 250.0020 70.714
shot B 349.9980 70.708
shot C 150.0010 70.713
station B
shot A 200.0015 100.003
shot C 149.9985
shot U 150.0010 70.714
""".strip().splitlines()
