"""A program written from the released manual. It prints each call's parameters and result, as JSON."""

import dataclasses
import inspect
import json
import math
from collections.abc import Mapping

import jalon
from jalon import translation
from jalon.adjustment.adjust import adjust
from jalon.adjustment.network import Network, NetworkPoint, Observation
from jalon.engine.explanation import explain
from jalon.engine.planning import plan
from jalon.engine.slips import all_slips, likely_slips
from jalon.geometry import (
    ansermet,
    areas,
    boundary_shift,
    chains,
    curves,
    ellipse,
    heights,
    intersections,
    orthogonal,
    plane,
    resection,
    stakeout,
    traverse,
)
from jalon.geometry.axis import Axis
from jalon.geometry.grid import Grid, grid_for
from jalon.geometry.plane import Position

parameters, results = {}, {}


def plain(value):
    """A result as JSON. A named tuple can be read both by name and by index."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return plain(value._asdict() | dict(enumerate(value)))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def note_parameters(function):
    name = function.__qualname__
    name += " again" * (name in parameters)
    parameters[name] = [
        {"name": p.name, "kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(function).parameters.values()
    ]
    return name


def call(function, *arguments, **keywords):
    result = function(*arguments, **keywords)
    assert result is not None, function
    results[note_parameters(function)] = plain(result)
    return result


a, b, c, d = call(Position, east=0.0, north=0.0), Position(0.0, 100.0), Position(80.0, 90.0), Position(70.0, -5.0)
here, there = Position(30.0, 40.0), Position(45.0, 20.0)
call(plane.distance, a, c)
call(plane.bearing, a, c)
call(plane.polar, a, 0.5, 20.0)

call(orthogonal.OperationLine, a, 100.0, 0.6, 0.8)
line = call(orthogonal.OperationLine.between, a, c, 120.44)
call(line.point, 40.0, 3.0)
results["line checks"] = [line.f, line.v, line.blind]
call(orthogonal.quotient_decimals, 120.0)

directions = [plane.bearing(here, target) - 0.3 for target in (a, b, c)]
call(resection.pothenot, [a, b, c], directions)
call(resection.free_station, [a, b, c], directions, [plane.distance(here, target) for target in (a, b, c)])
rounds = [[plane.bearing(at, target) for target in (a, b, other)] for at, other in ((here, there), (there, here))]
call(resection.two_point_problem, [a, b], *rounds)
call(resection.helmert, [a, b, c], [Position(10.0, 10.0), Position(110.0, 10.0), Position(100.0, -70.01)])

leg, turn, ray = call(traverse.Measured, 50.01, 1e-5), traverse.Measured(1e-5, 1e-9), traverse.Measured(0.0, 1e-10)
call(traverse.compass_rule, a, b, call(traverse.Route, [leg, leg], [turn, turn, turn], [ray, None, None, ray]))
call(ellipse.floating_class, call(ellipse.control_ellipse, [0.1, 0.7]))

call(Axis, a, 0.4)
axis = call(Axis.through, a, c)
call(axis.point, 10.0, 2.0)
call(axis.offsets, here)
call(axis.foot, here)
call(axis.parallel, 2.0)
call(axis.perpendicular, 10.0)
call(stakeout.polar_stakeout, a, c, 0.2, rise=1.5, scale=1.0001)
call(stakeout.axis_stakeout, axis, d, 0.2, 5.5, 30.0, 1.5, scale=1.0001)
call(intersections.intersect_bearings, a, 0.5, b, 2.0)
call(intersections.intersect_line_circle, a, 0.5, here, 20.0)
call(intersections.intersect_circles, a, 60.0, b, 70.0)
call(curves.circle_through, a, b, c)
call(curves.divide_arc, a, b, Position(100.0, 0.0), parts=4)
call(curves.curve_elements, radius=40.0, angle=1.2)
call(boundary_shift.shift_boundary, a, b, c, d, 25.0)
call(chains.right_angle_chain, a, Position(12.0, 9.01), [4.0, 12.0, -5.0])
call(areas.area_and_perimeter, [a, b, c, d], [None, 90.0, None, None])
call(areas.short_radii, [a, b, c, d], [None, 9.0, None, None])
call(areas.crossings, [a, c, b, d], [None] * 4)

grid, start, end = grid_for(crs="EPSG:2056"), Position(2_700_000.0, 1_100_000.0), Position(2_705_000.0, 1_103_000.0)
results["grid"] = [isinstance(grid, Grid), grid.name, 1e6 * grid.arc_to_chord(start, end), 1e3 * grid.scale(start)]
for member in (grid.holds, grid.scale, grid.radius):
    call(member, start)
for member in (grid.line_scale, grid.arc_to_chord):
    call(member, start, end)

call(heights.altitude_correction, 530.0)
call(heights.projection_correction, 67_100.0)
call(heights.altitude_zone, 36)
call(heights.projection_zone, 24)
call(heights.corrected_side, 2000.0, 1200.0, -67_100.0)
call(heights.curvature_and_refraction, 2000.0, 0.13)
call(heights.height_difference, 2000.0, 1.49, 0.13)
call(heights.reciprocal_mean, 10.02, -10.0)
call(ansermet.project, 0.5, 0.82, 0.80, 0.03)
call(ansermet.scale, 0.25, Position(-100_000.0, 100_000.0))
call(ansermet.deflections, 0.25, Position(-100_000.0, 100_000.0), Position(-90_000.0, 100_000.0))
call(ansermet.opening, 0.785, 327_100.0)
call(ansermet.sphere_reach, 0.785, allowed=0.01)

known = {"A": a, "B": b, "C": c, "D": d, "E": there}
points = {name: NetworkPoint(*place, plane="fixed") for name, place in known.items()}
points["P"] = call(NetworkPoint, east=30.2, north=39.9, plane="adjusted")
observations = [Observation("distance", "P", to, plane.distance(here, at), 0.003) for to, at in known.items()]
observations += [Observation("direction", "P", to, plane.bearing(here, at), 2e-5, round=1) for to, at in known.items()]
observations.append(call(Observation, kind="distance", start="A", end="P", value=50.2, sigma=0.003))
call(adjust, call(Network, points=points, observations=observations), robust=False, search=True, shifts=True)
del results["adjust"]["iterations"]

with translation.speaking("de"):
    call(translation._, "Findings")
    call(translation.N_, "Findings")
    call(translation.ngettext, "{count} apple", "{count} apples", 2)
    call(translation.pgettext, "fruit", "apple")

for function in (jalon.compute_text, jalon.compute_files, plan, likely_slips, all_slips, explain):
    note_parameters(function)
for function in (translation.speaking, translation.set_language):
    note_parameters(function)

print(json.dumps({"parameters": parameters, "results": results}))
