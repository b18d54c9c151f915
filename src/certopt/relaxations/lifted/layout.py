"""The numbers by which Python and the kernels agree on their arrays, and with the certificate."""

EPSILON = 2.0**-52
# Every number in a script is 0 or lies between these in size. So no product overflows or underflows.
SMALLEST, LARGEST = 2.0**-100, 2.0**100

# What is known of a column, as bits. The last two say which of its estimators the model needs.
INTEGER, NONZERO, NEEDS_UNDER, NEEDS_OVER = 1, 2, 4, 8

# The records of a script.
COMBINE, RELATE, KEEP, MULTIPLY, CYCLE, SPLIT, BOUND_ALL = range(1, 8)
# A script's length so far is its array's first number.
LENGTH = 0

# The columns of `citations`: how a script names a row, and a line's slope, intercept and point.
CODE, SLOPE, INTERCEPT, POINT = range(4)
# Each relation has this many codes for its rows: four corners of a product, then two lines.
CODES, FIRST_LINE = 6, 4

# The columns of `products` and of `curves`. A square is both, but has only a curve's rows.
RELATION, RESULT, ARGUMENT, FACTOR, FIRST_ROW, RATIO, KIND = range(7)
GENERAL, SQUARE, NO_TANGENTS = range(3)
# The columns of `shapes`. A perspective with no ratio's column has its argument above LEAST.
CONVEX_FROM, CONVEX_TO, CONCAVE_FROM, CONCAVE_TO, PERIOD, LEAST = range(6)
# A curve is evaluated at its side's ends, at 0, and at points of its own. Each but 0 has a
# tangent, in the row of that place. The rows in place 2 and after the last are its secants.
AT_ZERO, FIRST_POINT, POINTS = 2, 3, 8
CURVE_ROWS, PRODUCT_ROWS = POINTS + 1, 4

# A constraint's place in a basis.
BASIC, AT_LOWER, AT_UPPER = range(3)
# How a linear program ended.
OPTIMAL, INFEASIBLE, UNFINISHED = range(3)
