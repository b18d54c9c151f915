"""The solver's tuned constants. They decide how fast a run is, and never whether it is right.

Work is an estimate of nanoseconds that is made by counting, so that runs repeat exactly.
"""

# ---- The price of things, in work

# Building one node of a graph or tape.
NODE_COST = 3000.0
# The Python around one round of the loop, however few its boxes.
ROUND_COST = 250e3
# The Python around one call at points: without constraints, with them, and for their Jacobian.
CALL_COST, CONSTRAINED_CALL_COST, JACOBIAN_CALL_COST = 40e3, 60e3, 70e3
# One operation on mpmath.
MPMATH_COST = 4000.0
# Sorting, storing and bisecting a box, in instructions: a fixed part, and a part for each variable.
BOX_OVERHEAD, VARIABLE_OVERHEAD = 150, 30

# ---- The size of a round

# A longer round, for each thread, would delay a limit or Ctrl-C.
LONGEST_ROUND = 25e6
# A larger batch falls out of the cache.
LARGEST_BATCH = 16384
# A few boxes are bisected repeatedly to fill a round, but past this many the choices grow blind.
MOST_FILLING = 256
# A thread gets at least the first, so that it is worth waking, and at most the second at a time.
LEAST_SHARE_COST, SHARE_COST = 2e6, 10e6
# The contractors' arrays and a depth-first stack need this much for each variable of each box.
BYTES_IN_FLIGHT = 4000
# A round keeps to this lowest share of the gap, since a better incumbent may close the rest...
URGENT_SHARE = 0.15
# ...unless it costs only this share of the work so far.
HARMLESS_SHARE = 0.005
# Diving finds good points early. It gets this share of the work, until the work reaches the second.
DIVING_SHARE, DIVING_ENDS = 0.1, 300e6

# ---- Open boxes, and giving up

# Sorting more bytes of open boxes than the first, or saving more than the second, would delay a stop.
LARGEST_FRONTIER, LARGEST_SAVED = 400e6, 100e6
# Work to spend on the other boxes, at least, after one has shown that the gap cannot close.
PATIENCE = 100e6

# ---- Branching

# Off centre, because minimizers often sit at the centre, and one on a face lies in two boxes.
BISECTION_POINT = 0.484375
# Beside the error that the multipliers weigh, each undecided constraint gets a small say, by its
# curvature and by its slope, so that every variable that matters is bisected in the end.
EVEN_CURVATURE, EVEN_SLOPE = 0.2, 0.02
# With a sharp L, Piyavskii's cones meet close to an end, and bisecting there removes only slivers.
LEAST_PIYAVSKII_SHARE = 1 / 16

# ---- Contractors and relaxations

# An optional contractor that removes too little rests for at most this many rounds.
LONGEST_REST = 15
# A box that is removed now would have cost about this many boxes later.
BOXES_SAVED = 12
# A contractor that costs more than this many ordinary boxes is judged as if it cost no more.
DEAREST_CONTRACTOR = 6
# Under constraints HC4 repeats, since each one passes its gain to the others, while it gains this share.
HC4_PASSES, HC4_LEAST_GAIN = 6, 0.15
# A Hessian and its elimination with more nodes than this cost more than they can save.
MOST_HESSIAN_NODES = 400_000
# To the simplex method, an infinite side is this many times as long as its finite end.
FAR_END = 1e6
# OBBT keeps this many tightenings for each box, on average, which bounds the cost of verifying them.
TIGHTENINGS_PER_BOX = 24
# Boxes × entries × pivots, up to which the simplex method takes a fraction of a second.
LARGEST_UNWATCHED_LP = 2e7

# ---- Open domains

# Charts multiply with each variable, and every node of each one is worked out in Python.
MOST_SCALED_VARIABLES, MOST_SCALED_NODES = 8, 5000
# The work for one operation on coefficients, with the Python around it.
SCALE_OPERATION_COST = 3500.0
# Choosing the anchors of a box takes as long as this many of them.
ANCHORING_OPERATIONS = 30
# The orders of Taylor's remainder. Each is tried only if terms have cancelled with the one before.
SCALE_ORDERS = (1, 3, 6)
# The share of a chart's gap that one order must gain, if the next is to be tried.
ORDER_GAIN = 0.1
# Charts around a zero reach this share of its coordinates, within which square terms dominate.
ZERO_RADIUS = 2.0**-5
# Evaluations for a box, for each level of its depth: a box further out has more hope.
CHARTS_FOR_A_BOX = 80
# Bisections of a blown-up chart, for each variable, after which the box itself is better bisected;
# and in all, once the chart has no half-line.
DEEPEST_CHART, DEEPEST_COMPACT_CHART = 8, 2
# A half-line is cut if the rest of it would close after this many cuts; if not, it counts for less.
CUTS_AHEAD, FUTILE_CUT = 3, 1 / 8
# A zero of a divisor may be mere overestimation, so a chart is bisected first.
BISECTIONS_BEFORE_SIGNS = 4
# An integer variable with so few values is fixed before any chart is tried.
FEW_INTEGERS = 8
# Where a half-line that holds 0 is first cut. Plain intervals do well on what lies within it.
FIRST_CUT = 8.0
# The fewest boxes in a round, where a box may take milliseconds.
CAUTIOUS_ROUND = 4
# Most problems are solved with less work than this, and never pay for a second search.
WORK_BEFORE_RIVALS = 30e6
# A rival's work, for each unit of the first search's: when it is ahead or the first is stuck,
# when they are level, and when it is behind or stalled.
RIVAL_SHARES = (8.0, 2.0, 0.125)
# The work that a reduced task gets before the whole task is searched with scales beside it.
# It is more if it needs only a sign, because scales alone cannot close a tie at infinity.
HEAD_STARTS = (0.5e9, 2e9)
# Rounding noise above this share of a value comes from cancellation or overflow.
NOISIEST_RIVAL = 2.0**-40
# A box on mpmath costs a thousand in doubles, so more variables than this are beyond it.
MOST_PRECISE_VARIABLES = 3
# A rival has stalled after this much work with no gain of this share of its gap.
RIVAL_PATIENCE, RIVAL_GAIN = 4e9, 0.01
# Equalities times terms, up to which they are combined to find a contradiction in the integers.
LARGEST_LATTICE = 2000
# Powers of small primes, under which squares, cubes and fourth powers have few residues.
MODULI = [2, 3, 4, 5, 7, 8, 9, 11, 13, 16]
# The work after which a cover of the minimizers gives up, if it needs scales.
COVER_SCALED_WORK = 20e9
# Symmetries are found by elimination in fractions, on a row for each node.
MOST_REDUCED_VARIABLES, MOST_REDUCED_NODES = 30, 50_000
# A polynomial with more atoms or terms than these is seldom any simpler when it is multiplied out.
MOST_EXPANDED_ATOMS, MOST_EXPANDED_TERMS = 30, 500
# It is worth a second try if completing its squares makes it this many times shorter.
SHRINKAGE = 2

# ---- Primal heuristics

# Scheduled swarms get the first share of the work at most, and the second at least.
SWARMS_SHARE, LEAST_SWARMS_SHARE = 0.1, 0.015
# Within those shares, they run again each time that the work has grown by this factor.
SWARMS_SPACING = 1.3
# Making the relaxations' points feasible may take this share of the work.
REPAIRS_SHARE = 0.3
# Under constraints the first rounds shrink the box so much that swarms wait for this many.
ROUNDS_BEFORE_SWARMS = 40
# A gain below this share of the tolerance is not worth a descent.
NEGLIGIBLE_GAIN = 1e-3
# Particles and steps. A swarm only has to find the valley, since a descent follows it.
SWARM_SIZE, SWARM_STEPS = 32, 16
CONSTRAINED_SWARM_SIZE, CONSTRAINED_SWARM_STEPS = 24, 12
# Copies of the incumbent in one basin hop, and their instructions in all: about one round's worth.
HOPS, HOP_WORK = 512, 200_000
# One descent must not hold up the search for longer.
LONGEST_DESCENT = 500e6
# The pairs that L-BFGS remembers; more gain little.
LBFGS_MEMORY = 8
# Samples along each variable in a sweep, and steps of a rough descent: enough to tell valleys apart.
SWEEP_SAMPLES, ROUGH_STEPS = 48, 20
# Keeps the arrays of a hybrid's swarms in the cache, and one step of the search short.
HYBRID_COORDINATES = 2**15
# Of the points that a hybrid's swarms find, only this many best ones are worth verifying.
HYBRID_PROPOSALS = 4
# Most partitions of a certified search hold nothing better, so their swarms give up soon.
CERTIFIED_STAGNATION = 10
# Without bounds, greedy selection stays in one valley. So this often, the largest partition is taken.
BREADTH_EVERY = 4

# ---- Feasible points

# A projection that has not converged in this many Newton steps seldom does.
PROJECTION_STEPS = 12
# Up to this many entries in the full Jacobian, dense least-norm steps are quicker than LPs.
LARGEST_DENSE_JACOBIAN = 1000
# Up to this many multiplications in a step, SLSQP is quicker than the sparse solver.
LARGEST_SLSQP = 5e4
# Where the sparse solver is not installed, SLSQP goes this far. It cannot be interrupted in a step.
LARGEST_SLSQP_ALONE = 2e8
# Successive linear programming stops after this many programs, to stay short.
LINEAR_PROGRAMS = 80
# HiGHS is not interrupted, so it gets this many pivots at most.
LINEAR_PROGRAM_PIVOTS = 10_000
# The price of violating a scaled row: high enough that feasibility comes first.
ELASTIC_PENALTY = 1e4
# An interior-point method that has not converged in this many iterations seldom does.
NLP_ITERATIONS = 150
# From a point that is nearly a minimum it needs this many at most, or is no help.
FINISHING_ITERATIONS = 25
# Its tolerance on the scaled problem. The objective's error is about this times the active bounds.
NLP_TOLERANCE = 1e-10
# Its first barrier parameter is small, since most starts are near a minimum.
NLP_BARRIER = 1e-3
# It is stopped after this many iterations in a row that move the point by less than this share.
NLP_STALLS, NLP_STALL = 4, 1e-9
# Past this many visits to nodes, second derivatives take seconds to build, and L-BFGS stands in.
LARGEST_HESSIAN = 4e5
# An affine derivative in more variables than this is quicker to difference than to differentiate.
LONG_SLOPE = 24
# Each pass of the presolve fixes what the one before has implied. Later ones find little.
PRESOLVE_PASSES = 8
# The presolve takes bounds that cross by less than this, relatively, to meet.
PRESOLVE_TOLERANCE = 1e-9
# HiGHS's tolerance, and the least unit of a step. Their product is the rounding error of a row.
STEP_TOLERANCE, LEAST_STEP_UNIT = 1e-9, 2e-6
# Within this share of their terms, constraints get a second, dearer attempt at projection.
NEARLY_FEASIBLE = 1e-4
# No new attempt at proving a point is begun after this much work.
LONGEST_PROOF = 1e9
# A row that misses its range by this share of its terms is as near as doubles come.
ROW_NOISE = 4e-15
# A step may be this many units long, so rows that are further away are left out of its LP.
STEP_REACH = 1e3
# Relative move limits of the LPs that polish a point. Their squares are errors in the objective.
POLISHING_RADII = (1e-6, 1e-5, 1e-6)
# Polishing gains less than this share of the objective, so points that are further behind get none.
POLISHING_GAIN = 1e-5
# SLSQP's points are good enough unpolished, unless gains below this share of the objective count.
FINE_GAIN = 3e-11
# How far inside its inequalities a point is moved, relative to their terms. The least costs least.
DENSE_MARGIN, MARGINS = 4e-15, (2e-14, 1e-12, 1e-9)
# A value this near a bound or a constraint's limit is taken to be meant to lie on it.
NEAR_ACTIVE = 1e-9
# A pivot is at least this share of its row: first for accuracy, then to keep the rest linear.
PIVOT_THRESHOLDS = (0.05, 1e-4)
# Exact elimination stops after this many operations on short fractions, and leaves the rest to Newton.
MOST_EXACT_OPERATIONS = 100_000
# Along a recurrence fractions grow without end. One of more bits than this stays an unknown.
LONGEST_FRACTION = 3000
# Interval elimination of more operations takes seconds. The checker allows three times as many.
MOST_INTERVAL_OPERATIONS = 300_000
# Up to this many unknowns a dense inverse is cheap, and the certificate can be of version 1.
LARGEST_KRAWCZYK = 6
# Bits for a proof of existence. The second is for long chains, along which intervals widen.
EXISTENCE_BITS = (128, 384)
# The work of one LP, of each of its entries, and of one pivot for each row and column.
LP_CALL_COST, LP_ENTRY_COST, LP_PIVOT_COST = 700e3, 1000.0, 20.0
# The work of starting the sparse solver, and of one iteration: fixed, and for each row and entry.
NLP_CALL_COST, NLP_ITERATION_COST, NLP_ROW_COST, NLP_ENTRY_COST = 1e6, 200e3, 2200.0, 200.0
# The work of one instruction of a tape at a single point.
POINT_INSTRUCTION_COST = 25.0
# Bits for confirming a point. The first nearly always does; the rest are for cancellation.
CONFIRMING_BITS = (128, 512, 2400, 20_000)
# Beyond these bits one value of gamma takes minutes, and the checker would lower the precision.
MOST_GAMMA_BITS = 2400

# ---- Lifting

# Past this many columns, one linear program takes about as long as a user will wait.
MOST_LIFTED_COLUMNS = 20_000
# A longer sum stays one factor, since each of its terms would need a column and four rows.
LONGEST_DISTRIBUTED_SUM = 64
# Products that multiplying out squares of free variables may take, in fractions.
MOST_EXPANDED_TERMS = 60_000
# A longer product of positive factors is only taken in logarithms, where that is exact.
LONGEST_CHAIN = 3
# More ways to split one monomial add rows, and seldom raise the bound.
MOST_SPLITS = 3
# A longer one is just halved, since looking for parts to reuse takes the cube of its length.
LONGEST_SEARCHED_MONOMIAL = 16
# A convex form that is bounded on both sides keeps its products too, if it has no more terms.
MOST_PRODUCTS_BESIDE_SQUARES = 300
# A form is shifted to be convex only if its least eigenvalue is within this share of its greatest.
LARGEST_SHIFT = 0.05
# Forms in so few variables are factored in fractions. So are singular ones, within this many steps.
FEW_TO_FACTOR_EXACTLY, MOST_EXACT_FACTORING = 4, 400_000

# ---- The lifted relaxation

# Up to this many columns that are not fixed, the compiled simplex method is faster than HiGHS.
MOST_DENSE_COLUMNS = 450
# Their square may be greater by this much for each entry past a short row's, since HiGHS too is then slow.
DENSE_PER_ENTRY, SHORT_ROW = 100, 8
# Work for one of its operations; and for each row and column of HiGHS, to start and to pivot.
DENSE_STEP_COST, HIGHS_START_COST, HIGHS_PIVOT_COST = 0.25, 400.0, 15.0
# HiGHS runs for no longer between two looks at the limits.
LONGEST_HIGHS_TURN = 100e6
# A run of HiGHS that lasts this many seconds has stalled, and is given up.
LONGEST_HIGHS_STALL = 1.5
# The interior-point method takes at most so many steps, to a duality gap of this share of the tolerance.
INTERIOR_STEPS, INTERIOR_GAP = 70, 0.05
# It gives up if this many steps do not halve its error.
INTERIOR_PATIENCE = 16
# Rounds in which its idle multipliers are set to 0.
INTERIOR_CLEANINGS = 8
# Its work: for a few sparse products, and for each entry of a factorization.
INTERIOR_CALL_COST, FACTOR_ENTRY_COST = 400e3, 150.0
# It runs on programs in this many variables or more, if this share of their relations is convex.
FEWEST_FOR_INTERIOR, LEAST_CONVEX_SHARE = 10, 0.4
# Longer cuts seldom narrow a box.
LONGEST_PROPAGATED_CUT = 4
# Propagation goes back and forth between the rows and the curves this often.
CURVE_PASSES = 3
# A bound is recorded if it gains this share of its side: at the root, in the tree, by reduced costs.
ROOT_GAIN, NODE_GAIN, FIXING_GAIN = 1e-3, 0.05, 0.15
# A tangent must cut this deep, relative to its terms, or the LP's own tolerance would absorb it.
LEAST_CUT_DEPTH = 1e-11
# Rounds of tangents in a box. They end once one gains less than this share of the gap.
TANGENT_ROUNDS, LEAST_ROUND_GAIN = 25, 0.05
# Where no integer is fractional, they go on down to this share of that gain.
LAST_ROUND_GAIN = 1e-3
# A value this near a whole number is not worth branching on.
INTEGRALITY = 1e-7
# Costs on half-lines are tilted by this share of their terms: more than the LP's tolerance.
COST_MARGIN = 1e-10
# The Python around one box.
LIFTED_BOX_COST = 170e3
# A round of the lifted search takes about this much work. Threads share it only if boxes are dear.
LIFTED_ROUND, LEAST_SHARED_BOX = 8e6, 1e6

# Reliability branching: trials until a column has this many gains on record each way, at most so
# many in a box, and none after so many that did not beat the best. A trial takes a few pivots.
MOST_TRIALS, LOOKAHEAD, TRIAL_PIVOTS = 12, 5, 40
# The gains on record that are enough: for an argument of a relation, and for a fractional integer.
RELIABILITY = (3, 3)
# At depths this far apart, OBBT narrows this many of the most blamed columns, within this work.
OBBT_SPACING, OBBT_COLUMNS, NODE_OBBT_WORK = 4, 12, 20e6
# Trials may take this share of the other work in the tree, plus a first allowance.
TRIALS_SHARE, FREE_TRIALS = 0.5, 40e6
# A side is cut at the LP's point, moved this far toward the middle.
MIDPOINT_PULL = 0.4
# A relation that is wholly violated, but has no multiplier, is blamed for this share of the gap.
VIOLATION_SHARE = 0.1

# Rounds of cuts at the root; they end after this many that together gain under this share of the gap.
CUT_ROUNDS, STALLED_ROUNDS, LEAST_CUT_GAIN = 60, 4, 0.006
# Cuts of one kind in a round, and the cosine past which two are too alike to take both.
CUTS_IN_A_ROUND, MOST_PARALLEL = 60, 0.95
# A cut that has had no multiplier for this many rounds goes to the pool.
CUT_AGE, LAST_CUT_AGE = 3, 2
# A cut is refused if its coefficients differ by a greater factor, or it is denser than this share.
CUT_DYNAMISM, DENSEST_CUT = 1e7, 0.3
# Work that one pass of OBBT may take, and the passes that may follow one another while they gain.
OBBT_WORK, OBBT_PASSES, LEAST_OBBT_GAIN = 150e6, 6, 0.05
# The share of a side that OBBT must gain to be recorded, and the work for bounding free columns.
OBBT_GAIN, BOUNDING_WORK = 0.01, 5e9
# More free columns than the first are solved for, if they are in no more equations than the second.
FEW_FREE_COLUMNS, MOST_SOLVED_ROWS = 4, 3000
# The reward for going out along a half-line, as a share of the largest cost: first, and if that fails.
HALF_LINE_TILTS = (1e-3, 1e-6)
# Ends are bounded through single rows in so many passes. Their reaches settle in so many rounds.
PUSH_PASSES, REACH_ROUNDS = 4, 40
# As few equations as will do are used, unless the ends would be this many times as far.
LOOSEST_SOLUTION = 10.0
# Cuts are tried again if OBBT has removed this share of the sides, on average.
LEAST_SHRINKAGE = 0.02
# While columns are being bounded, the cutoff is higher by this share of its size; or by
# the second, if the convex relaxation's value is known.
LOOSE_CUTOFFS = (0.1, 1e-4)
# Binary columns that are probed in a round, and cuts from each.
MOST_PROBES, CUTS_FROM_A_PROBE = 40, 3
# Sums for MIR cuts start from at most this many of the tightest rows.
MOST_FIRST_ROWS = 600
# Looking for cycles takes the cube of their factors' number. Multiples of rows are made in fractions.
MOST_CYCLE_NODES, MOST_MULTIPLES = 300, 3000
# Without a point, this cutoff lets unbounded columns be bounded. The search then proves no more.
ASSUMED_CUTOFF = 1e9

# Shares of the lifted search's work for its heuristics: with an incumbent, and without one.
LIFTED_PRIMAL_SHARE, SEEKING_SHARE = 0.25, 1.0
# A dive gives up after this many roundings have failed, or after this much work.
MOST_RETREATS, LONGEST_DIVE = 30, 250e6
# A point that violates no relation by more is likely to be feasible once it is projected.
NEARLY_EXACT = 1e-7
# The local solver may take this much work before it must keep to its share.
FIRST_DESCENTS = 20e6
# With more columns the first LP may take seconds, so the local solver goes first.
WIDE_PROGRAM = 2000
# HiGHS's MIP solver stops at this many points. Work for each row and column between its callbacks.
MIP_POINTS, MIP_CALL_COST = 3, 10e3
# In the tree it first runs after this much work, and again each time that has grown by this factor.
# It then holds at most this share of the integers at their values in the incumbent (RINS).
FIRST_MIP_WORK, MIP_SPACING, MOST_FIXED = 500e6, 1.7, 0.7
# Lifting, for each entry of a row.
LIFTING_COST = 6e3

# ---- The race with the lifted search

# The plain search counts too little for its Python: by this factor, and by more under constraints.
PLAIN_WORK_FACTORS = (2.0, 4.0)
# It works alone for this long, and longer for each node of the graph, so that trying costs a bounded share.
WORK_BEFORE_LIFTING, LIFTING_COST_OF_A_NODE = 50e6, 15e3
# Without constraints, fewer variables than this are always better bisected.
FEWEST_TO_LIFT = 5
# From this many variables on the lifted search is the favourite. From the second it has a head start.
MANY_VARIABLES, VERY_MANY_VARIABLES, HEAD_START = 12, 35, 25e6
# Without constraints it has that start only past this many nodes for each variable: no sparse sum has more.
DENSE_GRAPH = 40
# With fewer than the first it waits this many times as long, and so again for a sum that
# is decomposed. Past this many it works alone.
LONGER_WAIT, TOO_MANY_FOR_PLAIN = 3, 105
# Its share of the work, from far behind to far ahead, which is to have a gap so many times smaller.
SHARES, FAR_AHEAD = (0.06, 0.2, 0.5, 0.85, 0.96), 5.0
# Once the plain search has given up, a lifted one that is not ahead gets this much work.
LIFTED_PATIENCE = 1e9

# ---- Decomposition

# A bag's boxes have 2^size corners, so larger bags lose to the plain search.
LARGEST_BAG = 4
# Parts within parts are followed this deep, which keeps planning quick.
DEEPEST_NESTING = 12
# The plain search keeps at least this share of a race, in case the structure misleads.
LEAST_PLAIN_SHARE = 0.05
# One step of a combination gives its parts this much work, so that limits are noticed.
COMBINATION_STEP = 20e6
# Parts' tolerances are tightened down to this share of the whole one. Below it, rounding is to blame.
SMALLEST_PART_SHARE = 1e-6
# A gap is put down to rounding at this many errors of one evaluation, or this share of the optimum.
NOISE_MULTIPLE, ROUNDING_SHARE = 256, 2.0**-42
# With δ the mean slack of the bags' best boxes: a box is bisected if it is within CELL_REACH δ of the
# best of its bag, and has at least CELL_WORTHWHILE δ to gain. So the mesh comes out graded.
CELL_REACH, CELL_WORTHWHILE = 20.0, 0.2
# Its excess must also be within this many times its own slack, and this share of the gap.
# Less of either saves boxes, but takes more rounds.
CELL_OPTIMISM, CELL_GAP_SHARE = 3.0, 0.5
# Boxes further from the best than CELL_HORIZON δ, or than this many gaps, are left out of passes...
CELL_HORIZON, CELL_FARTHEST_GAPS = 100.0, 16.0
# ...once there are this many, so that a pass costs more than its Python...
CELL_FEWEST_TO_REST = 4000
# ...and all boxes are passed over again after this many full passes' worth of work.
CELL_REST = 6.0
# Below this side, rounding makes ties, and bisecting twice in a round would multiply them.
CELL_FINE_SIDE = 2.0**-16
# Rounds without progress before giving up; fewer where the gap is rounding, as ties then multiply.
CELL_IDLE_ROUNDS, CELL_IDLE_ROUNDS_IN_NOISE = 100, 6
# A round can need this many times the memory that it starts with.
CELL_GROWTH = 2.0
# New boxes in a round, leaves in a pass and boxes in an evaluation between two looks at the limits.
CELL_NEW_BOXES, CELL_LEAVES_AT_ONCE, CELL_BOXES_AT_ONCE = 5e5, 2**20, 2**12

# ---- Every minimizer, and more digits

# A continuum has no end, so a cover stops at a multiple of the main search's boxes plus a number:
# for listing minimizers, for digits alone, and on the slow engine.
COVER_BOXES_PER_MAIN_BOX = 20
COVER_BOXES, COVER_BOXES_FOR_DIGITS, COVER_BOXES_ON_MPMATH = 5_000_000, 2_000_000, 20_000
# Widths, as shares of a variable's scale, at which to try isolating the minimizers. Most need the first.
COVER_RESOLUTIONS = (1e-3, 1e-5, 1e-7, 1e-9, 1e-12)
# A region wider than this share is taken for a continuum, and is shown in at most this many pieces.
COVER_WIDE, COVER_PIECES = 1e-2, 64
# A box ties when its bound is this close to the cutoff, relative to 1 + |cutoff|.
COVER_TIE = 1e-6
# Sorting more numbers than this into groups would delay a stop.
COVER_LARGEST_GROUPED = 1_000_000
# A cover's rounds, as above: their work, their boxes, their filling, and a box's overhead.
COVER_ROUND, COVER_BATCH, COVER_FILLING, COVER_BOX_OVERHEAD = 20e6, 4096, 64, 200
# Isolating needs the Hessian, so a cover may spend this on it at once, and more with each box.
COVER_HESSIAN_WORK, COVER_WORK_PER_BOX = 3e8, 1e3
# The proof of a basin grows with the cube of its free variables and active constraints.
BASIN_UNKNOWNS = 60
# Newton's method on mpmath starts at these bits, and is given up after this many steps at each.
KKT_FIRST_BITS, KKT_STEPS = 128, 12
# Bits beyond what the tolerance needs: more on each pass, for what cancellation eats.
SPARE_BITS = (64, 256, 1024, 4096)
# Boxes of the high-precision search, for each part: a fixed number, and some for each bit.
PRECISE_BOXES, PRECISE_BOXES_PER_BIT = 4000, 8
# With no feasible point there is no gap to close, and only so many boxes go to finding one.
PRECISE_BOXES_WITHOUT_POINT = 400
# Halvings of each variable after which a box that still has no bound is taken for a pole.
POLE_DEPTH = 80

# ---- Checkpoints and clusters

# Seconds until the first save, so that short runs make none, and between later ones.
FIRST_SAVE_SECONDS, LATER_SAVE_SECONDS = 2.0, 10.0
# Saving takes at most one part in this many of the time.
SAVE_RARITY = 40
# Work before the cluster is called in, and for each task. Less would not repay Dask's overhead.
LOCAL_WORK, TASK_WORK = 500e6, 1e9
# A worker's search counts this much as done, since the coordinator has earned the dear contractors.
EARNED_WORK = 1e9
# With fewer open boxes there is nothing to share; more bytes in a task would slow the scheduler.
FEWEST_TO_LEND, LARGEST_LOAN = 32, 2**21
# A worker's memory limit, which keeps its answer small.
WORKER_MEMORY = 256e6
# After this many lost tasks, the cluster is taken to be broken.
MOST_LOST_TASKS = 20

# Jumps. This many undecided switches in a box are always split; the cost doubles with each.
FEW_SWITCHES = 4
# More are split only once each variable has been bisected about this often.
BISECTIONS_BEFORE_CASES = 2
# Cases in one level of a batch's trees, for each of its boxes; and at least. This bounds a round's time.
CASES_FOR_A_BOX, FEWEST_CASES = 4, 4096
# A staircase with more steps than this on a box is left to bisection.
MOST_STEPS = 3
# Points on and beside jumps that one level of cases proposes. Under constraints the best may be infeasible.
POINTS_AT_JUMPS = 8
# Points beside jumps that one search tries in exact fractions, which is slow.
MOST_BREAKPOINTS = 200
