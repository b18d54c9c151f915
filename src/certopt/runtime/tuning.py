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
# LAPACK and SLSQP cannot be interrupted, so past this many multiplications sparse methods take over.
LARGEST_DENSE_STEP, LARGEST_SLSQP = 1e8, 2e8
# Successive linear programming stops after this many programs, or pivots in one, to stay short.
LINEAR_PROGRAMS, LINEAR_PROGRAM_PIVOTS = 80, 10_000
# The price of violating a scaled row: high enough that feasibility comes first.
ELASTIC_PENALTY = 1e4
# How far inside its inequalities a point is moved, relative to their terms. The least costs least.
MARGINS = (4e-15, 1e-12, 1e-9)
# A value this near a bound or a constraint's limit is taken to be meant to lie on it.
NEAR_ACTIVE = 1e-9
# Exact elimination on more rows than this takes seconds, as the fractions grow.
MOST_EXACT_ROWS = 150
# Bits for confirming a point. The first nearly always does; the rest are for cancellation.
CONFIRMING_BITS = (128, 512, 2400, 20_000)
# Beyond these bits one value of gamma takes minutes, and the checker would lower the precision.
MOST_GAMMA_BITS = 2400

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

# Jumps. A box's tree of cases is this deep at most, since its cost doubles with each level.
DEEPEST_CASE = 4
# A staircase with more steps than this on a box is left to bisection.
MOST_STEPS = 3
# Points on and beside jumps that one level of cases proposes. Under constraints the best may be infeasible.
POINTS_AT_JUMPS = 8
# Points beside jumps that one search tries in exact fractions, which is slow.
MOST_BREAKPOINTS = 200
