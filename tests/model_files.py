"""Small model files that use most of each format."""

import struct

MINIBEX = """// Modèle, 20 °C
constants c[2] = (1; 2.5); w in [0, 1];
function f(u[2], k) t = u'*c; return t^k; end
variables x[2] in [-1, 1]; y in w;
minimize f(x, 2) - sum(i=1:2, sin(x(i)))/3;
constraints for i=1:2; x(i) - y <= max(c(i), 1e-3); end (x(1:2) = c); integer(y); end
"""
NL = """g3 1 1 0 # problème
 2 1 1 1 0
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 0 1 0 0
 2 1
 0 0
 1 0 0 0 0
V2 1 0
0 -2
o41
v1
C0
o54
3
v2
v0
n-1.5
O0 1
o5
v2
n2
r
0 -1 1
b
0 -3 3
2 0
k1
1
J0 2
0 0
1 4
G0 1
0 1
"""


def binary_nl(order="<"):
    """The model of NL in the binary form, with a starting point and two suffixes besides."""

    def part(letter, layout="", *numbers):
        return letter.encode() + struct.pack(order + layout, *numbers)

    header = NL[1 : NL.index("V2")].replace(" 0 0 0 1", f" 0 0 {1 + (order == '>')} 1", 1)
    parts = [
        part("S", "iii8sii", 0, 1, 8, b"priority", 1, 10),
        part("S", "iii5sid", 4, 1, 5, b"scale", 0, 0.5),
        *(part("V", "iiiid", 2, 1, 0, 0, -2), part("o", "i", 41), part("v", "i", 1)),
        *(part("C", "i", 0), part("o", "ii", 54, 3), part("v", "i", 2), part("v", "i", 0)),
        *(part("n", "d", -1.5), part("O", "ii", 0, 1), part("o", "i", 5), part("v", "i", 2)),
        part("s", "h", 2) if order == "<" else part("l", "i", 2),
        part("x", "iid", 1, 0, 0.25),
        *(part("r0", "dd", -1, 1), part("b0", "dd", -3, 3), part("2", "d", 0)),
        *(part("k", "ii", 1, 1), part("J", "iiidid", 0, 2, 0, 0, 1, 4)),
        part("G", "iiid", 0, 1, 0, 1),
    ]
    return f"b{header}".encode() + b"".join(parts)
