"""What the postsolve proved, as the `cover` section of a certificate: docs/certificates.md, "Cover"."""

from typing import Any

from certopt.certificate.description import describe_nodes, number_text
from certopt.engines.base import Floats
from certopt.postsolve.digits.refinement import PartDigits
from certopt.postsolve.minimizers.basins import Basin
from certopt.postsolve.minimizers.cover import BASIN_BITS, Cover
from certopt.postsolve.minimizers.listing import reported_boxes
from certopt.postsolve.postsolve import Postsolve
from certopt.reference.ends import End, double_up, finite, to_fraction


def _hexadecimal(rows: Floats) -> list[list[str]]:
    return [[x.hex() for x in row] for row in rows.tolist()]


def _end_text(x: End) -> str:
    return number_text(to_fraction(x) if finite(x) else double_up(x))


def _basin(basin: Basin) -> dict[str, Any]:
    return {
        "pinned": basin.pinned,
        "active": basin.active,
        "centre": list(map(_end_text, basin.centre)),
        "multiplier_inverse": _hexadecimal(basin.multiplier_inverse),
        "inverse": _hexadecimal(basin.inverse),
    }


def _evidence(cover: Cover, digits: PartDigits | None) -> dict[str, Any]:
    regions, unproved = [], 0
    for region, box in zip(cover.regions, reported_boxes(cover), strict=True):
        entry: dict[str, Any] = {"box": _hexadecimal(region.box.T), "basin": None, "tree": None}
        if region.basin:
            entry["basin"] = _basin(region.basin)
            entry["minimizer"] = None if box is None else _hexadecimal(box.T)
        elif digits and digits.bisection:
            entry["tree"], unproved = digits.bisection.tree(unproved), unproved + 1
        regions.append(entry)
    best = digits.best if digits else None
    if best is None or best.point is None:
        return {"regions": regions, "point": None}
    point = [x if isinstance(x, str) else number_text(x) for x in best.point]
    return {"regions": regions, "point": point}


def describe_postsolve(postsolve: Postsolve) -> tuple[dict[str, Any], list[Floats]]:
    """The header's section, and each part's words."""
    split, refinement = postsolve.split, postsolve.refinement
    variables = [split.graph.variable(i) for i in range(split.outer.shape[1])]
    roots = [*split.constraints, *variables, *(part.node for part in split.parts)]
    nodes, places = describe_nodes(split.graph, roots)
    parts = [
        {
            "node": places[cover.part.node],
            "constraints": cover.part.constraints,
            "terms": [places[variables[i]] for i in cover.part.variables],
            "bound": number_text(cover.cutoff),
            **_evidence(cover, refinement.parts[k] if refinement else None),
        }
        for k, cover in enumerate(postsolve.covers)
    ]
    section = {
        "nodes": nodes,
        "constraints": [places[node] for node in split.constraints],
        "box": _hexadecimal(split.outer.T),
        "parts": parts,
        "bits": refinement.bits if refinement else BASIN_BITS,
        "least": _end_text(postsolve.bounds[0]),
        "most": _end_text(postsolve.bounds[1]),
        "listed": postsolve.listing,
    }
    return section, [cover.words() for cover in postsolve.covers]
