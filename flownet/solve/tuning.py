"""The search's heuristic numbers. They decide how fast and how tight it is, and only RANGE_MARGIN guards a bound.

"The gap" is the one that the study asks for. A "typical value" is `Program.scale`.
"""

# Choosing how to search
HUB_BINARIES = 20  # with fewer, a hub's MILP is too small for decomposing to pay
FEW_BINARIES = 50  # with so few, a whole search takes no time
FEW_CHOICES = 60  # binaries and exclusive pairs, up to which an analysis tries for SHARP_GAP,
SHARP_GAP = 1e-6  # which is as near as the solvers get,
SHARP_SECONDS = 3.0  # for so long
NO_LIMIT = 1e9  # an upper bound from here on stands for none
FAR_LIMIT = 1e4  # times the largest bound: no real schedule gets near it, and the solvers' tolerances still work
NOISE = 1e-7  # the LP's tolerance
REACHES = 1e2, 1e4, 1e6  # typical values that are tried in turn as the big-M of a flow with no modest bound
REAL_GAIN = 1e-4  # relative; a wider reach lets more leak through the solver's tolerance, so it must gain this much
WORKERS_TIME = 0.95  # of the time left, so that what a worker has by then still gets back

# A rolling horizon's plans
SPARE_WORTH = 1e-3  # of the least price, for energy left in a store: it only breaks the last tie
AIM_ROOMS = 1e-7, 1e-4  # relative, on the least penalty; the first can be finer than a feeder's limits are met

# Breaking ties
TIE_ROOM = 1e-8  # relative room on an objective that is held, for the LP's tolerance;
TIE_ROOM_CURVED = 1e-6  # for tangents;
TIE_ROOM_LARGE_FEEDER = 1e-4  # and for a feeder beyond JOINT_COLUMNS, whose cuts never get more exact
TIE_TIME = 20, 5  # at least so many seconds, or this multiple of the first search: so tight a cap makes a MILP hard
QUICK_TIE_TIME = 3, 0.5  # the same, for one search of many
AT_A_CAP = 1e-4  # relative

# Shadow prices
FAR_FROM_BINDING = 0.01  # of a row's size: if all have this much room, no LP is needed to see that none has a price
PRICE_TRACE = 1e-6  # of a row's size: above the LP's tolerance, and short of the next corner
DERIVED_ROOM = 1e-3  # of a value: far above any trace
SHORTAGE_PRICE = 1e4  # of the largest cost, for a trace of demand that cannot be met: above any real price
SHORTAGE_SPREAD = 20  # a dual within this factor of that price is one of shortage too, passed on through efficiencies
PRICE_GAP = 1e-7  # relative, for the interior point method
PRICE_ROUNDS = 8  # of tangents; each brings them four times closer
PRICE_SQUARE = 1e-4  # where a square reaches 100: its slope is then right to 0.1 % of the steepest
PRICE_RADIUS = 0.02  # around a schedule's root, of a range of 20
PRICED_ALONE = 20  # constraints and caps that bind, up to which each gets an LP of its own

# The joint MILP and MINLP. All are shares of the gap, and were found by trial
MILP_GAP = 0.8  # the first MILP's; the rest is for polishing
MILP_GAP_DECAY = 0.7  # each round,
SETTLED_MILP_GAP = 0.2  # down to this
SHARPER_MILP = 4  # it is divided by this when there is nothing to refine,
LEAST_MILP_GAP = 0.01  # down to this
WHOLE_GAP = 0.95  # for a solve that leaves polishing next to nothing to do
MINLP_GAP_DECAY = 0.9
LEAST_MINLP_GAP = 1e-3
NO_PROGRESS = 0.98  # a round that leaves more than this share of the distance is idle,
IDLE_ROUNDS = 12  # and after so many in a row the search has stalled

# Rounds of cuts
ROUNDS = 80  # at most; a few are usual, so this only ends a search that cycles
ALLOWANCE = 0.02  # of the gap, for each approximation's error: there are several, and the proof needs the rest
STALL = 0.1  # of the gap: a round that gains less is the last
LINEAR_PASSES = 4  # while a study without commitments is still open,
FINER_PASS = 5  # each with a stall so many times smaller
FIRST_TANGENTS = 5  # to each fuel curve, evenly spaced
CURVE_ROUNDS = 2  # in which the relaxation's fuel curves get more; its prices need no more than that
LEAST_SLACK = 0.1  # where the limits cannot hold, their slack is judged to NEARLY_FEASIBLE of this or of itself,
SLACK_PRECISION = 1e-3  # or, in the first LOSS_ROUNDS, to this share of itself
DIAGNOSIS_ROUNDS = 2  # of those in an LP of many homes, where each takes as long as a whole search for a schedule
NEARLY_FEASIBLE = 0.02  # an excess over a limit that polishing removes at next to no cost
AT_A_LIMIT = 1e-5  # an excess so small that another cut would not move the solution
COARSE_SQUARE = 0.3  # where a square reaches 100: a smaller error hardly changes the prices
PEAK_MOVES = 16  # steps by which stores are expected to move a peak that a cut has removed
RELAXATION_TIME = 0.5  # of the time left, so that the rest is there for a first schedule

# A first schedule within operating envelopes
PATIENCE_PER_COLUMN = 4e-5  # seconds before it is made: three times what it takes, so most searches never pay for it,
LEAST_PATIENCE = 3.0  # and at least so many seconds,
MOST_PATIENCE = 0.25  # but no more than this share of a time limit
SECOND_TRY = 0.75  # of a time limit: a later solution of the LP gives much better envelopes
LEAST_WIDTH = 0.05  # typical values, for a connection that the LP leaves idle
ENVELOPE_ROUNDS = 5  # each widens the envelopes that a hub could not keep
ENVELOPE_HALVINGS = 9  # of the search for the widest, each with a power flow
ENVELOPE_PRICE = 100  # of the largest cost, for leaving an envelope

# Polishing
LOSS_ROUNDS = 6  # after these the losses get no more cuts, since the objective counts the true ones anyway
CAP_ROUNDS = 4  # after these, aim below a cap that the true losses still break, and fix every store's direction
CUT_ROUNDS = 12  # after these, narrow the trust region even if cuts still gain
WASTE_PRICE = 1e-4  # of the largest cost: above the LP's tolerance, and too little to change a real decision
ROOM_TO_MOVE = 8  # the draws' trust region, in multiples of the move that would put the limits right
ROOM_FOR_ERROR = 0.05  # the roots' trust region, for each unit of error in a square
SHRINK = 3  # the roots' trust region, each round
BACK_OFF = 3  # each trust region without a solution widens the next so many times
FIRST_RADIUS = 3  # times the root of a square's error, and at most this, where the objective pushes a square too high,
LEAST_FIRST_RADIUS = 0.1  # plus this,
FIRST_BACK_OFF = 5  # which each failure multiplies
START_TANGENTS = 0.3  # either side of the candidate's roots
CAP_MARGIN = 1.5  # times what the true losses break a cap by; at 1 it would only creep up to the cap
MOST_FAILURES = 5  # trust regions without a solution, each wider than the last; or tries at the stores' directions
GROUP_COLUMNS = 20_000  # fuel curves are made exact in LPs of this size, where a simplex step is still cheap

# The interior point method
INTERIOR_HUBS = 24  # with fewer hubs that store energy, or fewer columns in them, the simplex method is quicker
INTERIOR_COLUMNS = 30_000
INTERIOR_SIZED_COLUMNS = 20_000  # the same, where sizes are chosen
INTERIOR_STALL = 3  # times STALL: here the distance from the bound is known, where there it is only guessed
SHARPEN = 0.15  # each round's duality gap over the last one's, once the limits nearly hold,
EARLY_SHARPEN = 0.5  # and before
CUT_AHEAD = 0.4  # a limit gets a cut when this share of its room is left, so that the path bends in time
CUT_ERROR = 0.2  # of a limit's room: a cut that errs by less stays
NEARLY_BINDING = 1e-3  # the slack up to which a cut counts as binding, since the path never reaches it
CUTS_KEPT = 6  # for one limit and step
PULL = 1.0  # the first proximal term: a move by a typical value then meets the largest cost
HELD_MOVE = 0.02  # typical values that a draw may be expected to move under that term
BLOCK_SIZES = 1, 2, 4, 6, 8, 12, 16, 32  # that are tried for the blocks of linked hubs
BLOCK_WORK = 10  # of a home's block, in that of one link in the Schur complement; from a count of operations
VERTEX_MOVE = 0.05  # typical values that a draw may move on the way to a vertex
VERTEX_COLUMNS = 10_000  # in one simplex run on the way there
PATH_STEPS = 100  # at most; then the simplex method takes over
CENTRING_POWER = 2  # Mehrotra has 3, but a better centred point is a better start for the next round
CORRECTORS = 2  # Gondzio's; each costs a solve, and saves factorisations
START_INSET = 0.5  # typical values between a cold start and its bounds
START_MU = 0.3  # slack × dual at a cold start
NEW_DUAL = 0.1  # what a new row's dual is expected to become
RECENTRE = 30  # a warm start's duality gap, in multiples of what the change to the LP may cost

# Sizes over a long horizon
BENDERS_STEPS = 1_000  # of all scenarios; with fewer, the whole LP is quick enough
BENDERS_SIZES = 40  # variables of the master problem; the rounds grow with their number
BENDERS_ROUNDS = 400
BENDERS_GAP = 0.5  # of the gap, since the cost is flat near the best sizes
BENDERS_REACH = 3  # times the largest size so far, for one with no max
SITING_NODES = 60  # branches on what is built, each a whole search, unless there is a time limit to use
LEVEL = 0.5  # of the gain that the cuts allow, which the next sizes aim at

# The hubs' own MILPs
HUBS_GAP = 0.2  # of the gap, shared among the hubs while there is no bound from them
LATER_HUBS_GAP = 0.05  # and afterwards, when their bounds decide
LONG_HUBS_GAP = 0.8  # over a long horizon, where a hub's own gap is most of the whole
LINKED_HUBS = 4  # at most, that are solved as one, since the LP's prices for a link between units are poor
LINKED_GAP = 0.7  # of the gap, for those: their MILPs are harder, and their bounds leave less to the prices
HUBS_TIME = 0.8  # of the time left, so that there is some for polishing
SCENARIOS_TIME = 0.3  # likewise for the first try by scenario, which the hubs' whole MILPs follow
CANDIDATES = 3  # commitments that this first try imposes on each hub's scenarios
PRICE_STEP = 0.5  # of the way to the next multipliers; it is halved whenever the bound does not rise
WIDER = 3  # each neighbourhood's hubs over the last one's
ADJUSTING_HUBS = 8  # beyond a neighbourhood, whose flows may make room for its commitments
FIRST_REPAIR = 2  # hubs, doubled before each try,
REPAIR_REACH = 4  # up to this multiple of all, since a second try with all of them frees other binaries
RELIEF = 2  # a repair starts with enough hubs to give this multiple of what is needed
NEIGHBOURHOOD_GAP = 0.1  # of the gap: only an improvement larger than this matters
JOINT_COLUMNS = 10_000  # up to here, a MILP of all the hubs is quick, and the feeder's cuts get exact

# Windows of a long horizon
WINDOW = 72  # steps: several times a unit's least running time, and still solved at the root node, mostly
FEWEST_WINDOWS = 4  # with fewer, one MILP is as quick
WINDOWS_GAP = 0.2  # of the gap, shared among the windows; most is left for their borders
BORDERS_GAP = 0.05  # of the gap, shared among the MILPs that join them
BORDER_VIEW = 13  # steps around a border in which the LP's binaries should be whole
BORDER_REACH = 8  # steps either side of a border in which the binaries may change
MERGED_GAP = 3  # merging closes only part of what two windows leave, so take this many times what is needed

# The proof, step by step
TIME_IS_SHORT = 5  # it starts early if the time left is less than this multiple of the time used
FEEDER_LEAVES_MOST = 2  # times what the commitments leave: a proof that ignores them is then worth another try
LEAST_PROOF_ROOM = 5  # the steps may always leave the gap divided by this,
HOPELESS_ROOM = 3  # or, if it cannot close, what is lacking divided by this
PROOF_PAYS = 0.65  # it goes on while a round leaves less than this share of the distance,
PROOF_PAYS_WITH_TIME = 0.97  # or than this, where a time limit says how long the user will wait,
PROOF_ROUNDS_AHEAD = 2  # or while it would be done in so many rounds,
CHEAP_PROOF = 4000  # or while nodes × branches are below this, which is a few seconds' work
ROOT_PROPAGATIONS = 8  # passes between the rows and the cones; later boxes need one
PROPAGATION_DEPTH = 30  # branches that a range travels in one pass
RANGE_MARGIN = 1e-6  # relative, and wider than the LP's tolerance
CONE_ROUNDS = 8  # of tangents in one box
CONE_TOLERANCE = 1e-5  # relative
UNPRICED_ERROR = 0.03  # the weight of a broken equation whose envelope has no dual yet
TIGHTENED_ERROR = 0.95  # the ranges to narrow in a box are those that make up this share of its error,
MOST_TIGHTENED = 150  # but no more than these, as each takes two LPs
WORTH_TIGHTENING = 0.03  # of a range: an end is skipped if a known solution is this near it
TIGHTENING_PAYS = 0.7  # a box is split if narrowing leaves more than this share of its error
LIMITS_ADDED = 3  # rows that one of those LPs may gain,
WORTH_A_ROW = 0.05  # each broken by this share of its range
