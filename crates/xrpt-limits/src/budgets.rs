//! The budgets and thresholds of the searches and proofs. Work is counted in steps and never in time, so that a
//! result is the same on every machine.

/// What the user chooses about an analysis. The fixed limits are its constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The longest paths of the backward analysis. `None` goes as deep as the budget allows.
    pub depth: Option<u32>,
    /// Multiplies the analyser's budgets for searching and proving. The limits on a single question stay.
    pub effort: u32,
    /// `None` is one per core. The result does not depend on it.
    pub threads: Option<usize>,
}

/// A budget that grows with the effort.
#[derive(Clone, Copy)]
pub struct Scaled(usize);

/// The budget of a search in the product of a model and a mutant.
#[derive(Clone, Copy)]
pub struct ProductBudget {
    /// Inputs and replies to try in all.
    pub steps: usize,
    /// A parameter with at most this many values is tried with them all.
    pub few_values: usize,
}

impl Limits {
    pub const DEFAULT: Self = Self { depth: None, effort: 1, threads: None };

    /// The budget of each method in a round. Starting afresh every time wastes only a quarter of the work.
    pub fn round(round: usize) -> usize {
        50_000usize.saturating_mul(4usize.saturating_pow(round as u32))
    }

    /// The budgets of the rounds, of which the last is `most`.
    pub fn rounds(most: usize) -> impl Iterator<Item = usize> {
        (0..).map(Self::round).take_while(move |&budget| budget < most / 2).chain([most])
    }

    pub fn of(self, budget: Scaled) -> usize {
        self.scale(budget.0)
    }

    pub fn scale(self, work: usize) -> usize {
        work.saturating_mul(self.effort as usize)
    }
}

/// The backward analysis.
impl Limits {
    /// The budgets of the backward analysis for a whole goal, and the most that one trap gets of them.
    pub const BACKWARD_WORK: (usize, usize) = (4_000_000, 150_000);
    pub const BACKWARD_SIZE: (usize, usize) = (100_000, 30_000);
    /// Enough for the first layers, however many traps there are.
    pub const LEAST_BACKWARD_WORK: usize = 2_500;
    /// A user who names a depth wants it reached, so the budgets grow by this factor.
    pub const NAMED_DEPTH_FACTOR: usize = 60;
    /// Above this many entries, the runner works L^C out as it needs it.
    pub const STORED_NEIGHBOURHOODS: usize = 20_000;
    /// What one call to Z3 takes from the budget.
    pub const WORK_OF_Z3_CALL: usize = 400_000;
    /// The first layers may call Z3 even so, unless the trap's budget is below this.
    pub const LAYERS_WITH_Z3: (u32, usize) = (2, 20_000);
    /// A slot with at most this many values is eliminated by trying them all.
    pub const VALUES_TO_ELIMINATE: i128 = 12;
    pub const WORK_PER_RIVAL_PAIR: usize = 200_000;
}

/// Solvers.
impl Limits {
    /// The problem is NP-hard, and a run has to end. This allows a few seconds, and the same work on every machine.
    pub const WORK_PER_QUERY: usize = 2_000_000;
    /// Rounds of bound propagation. Two rows can narrow each other by 1 for ever, and the Omega test settles those.
    pub const PROPAGATION_ROUNDS: usize = 4;
    /// A larger part of a circuit gets an unknown of its own.
    pub const COPIED_TERM_SIZE: usize = 200;
    /// The largest tree that a circuit is spelled out as, for the backward analysis.
    pub const UNFOLDED_NODES: usize = 5_000;
    /// For a question about collections: the work before it goes to Z3, and what that then counts as.
    pub const WORK_BEFORE_Z3: usize = 2_000;
    pub const WORK_OF_Z3_CHECK: usize = 10_000;
    /// Where a step rearranges a collection, up to this many inputs are tried in turn for the best.
    pub const INPUTS_TO_TRY: i128 = 128;
    /// Z3's resource units for one ordinary question: about a second.
    pub const Z3_RLIMIT: u32 = 3_000_000;
    /// Z3 shares subterms and expressions do not, so a small term can unfold into a huge tree.
    pub const DECODED_NODES: usize = 20_000;
    /// Questions per Z3 session. Starting one costs as much as dozens of questions.
    pub const QUESTIONS_PER_SESSION: usize = 256;
}

/// Built-in goals.
impl Limits {
    /// The most traps, helpers included, that a built-in goal may have.
    pub const TRAPS: usize = 500_000;
    pub const WORK_PER_TRIGGER: usize = 2_000;
    /// A SUT that picks among at most this many values can be expected to pick each, sooner or later.
    pub const CHOICES_TO_WAIT_FOR: u128 = 300;
    pub const WORK_PER_CHOICE: usize = 20_000;
    /// The most words, before identifiers are added, that a suite may have.
    pub const HSI_WORDS: usize = 60_000;
    /// The tables grow with the square of the states.
    pub const HSI_STATES: usize = 3_000;
    pub const HSI_SYMBOLS: u128 = 10_000;
    /// How many pairs of a block are tried for the word that splits it best.
    pub const HSI_SPLIT_CANDIDATES: usize = 12;
}

/// The state graph and its tours.
impl Limits {
    pub const GRAPH_WORK: Scaled = Scaled(12_800_000);
    /// The graph is given up once the work to a trap is guessed to be this many times its budget.
    pub const GRAPH_OVERESTIMATE: usize = 4;
    /// The tour of a graph that is not closed or only gives seeds, and that for the best case, get these shares of the budget.
    pub const ROUGH_TOUR_SHARE: usize = 16;
    pub const BEST_CASE_TOUR_SHARE: usize = 16;
    /// With more traps, a graph that lacks some of them gets no tour, and a chain just one opening.
    pub const TRAPS_FOR_PARTIAL_TOUR: usize = 128;
    pub const TOUR_WORK: Scaled = Scaled(60_000_000);
    pub const GAME_WORK: Scaled = Scaled(6_000_000);
    /// Once values are sampled the graph proves nothing and rarely closes, so it gets this share of the budget.
    pub const SAMPLED_GRAPH_SHARE: usize = 16;
    /// An input with more cells than this is left to the solver.
    pub const CELLS_PER_INPUT: usize = 4096;
    /// How many values that lead to different states are tried one by one: in the graph, a beam, and a given move.
    pub const GRAPH_VALUES: usize = 1100;
    pub const BEAM_VALUES: usize = 4;
    pub const MOVE_VALUES: usize = 32;
    /// Values that are not stored lead to few distinct moves, so more of them can be tried.
    pub const UNSTORED_VALUES: usize = 128;
    pub const BOUNDARY_VALUES_PER_CELL: usize = 6;
    /// The work of a solver call, in concrete steps.
    pub const WORK_OF_SOLVER_CALL: usize = 100;
    /// An expression with more linear pieces than this is left to the solver.
    pub const LINEAR_PIECES: usize = 16;
    pub const LATER_COMPARISONS: usize = 64;
    /// Linking the pieces changes the flow, which can leave new pieces.
    pub const POSTMAN_ROUNDS: usize = 6;
    /// Above this many bits, no trap counts as lost.
    pub const REGION_BITS: usize = 1 << 27;
    /// With this few traps the search keeps widening until it is exact. With more, only while that pays.
    pub const TRAPS_FOR_EXACT_TOUR: usize = 16;
    pub const INEXACT_TOUR_SHARE: usize = 2;
    /// A larger policy would not fit the runner's memory.
    pub const POLICY_BRANCHES: usize = 40_000;
    pub const VALUE_ITERATION_SWEEPS: usize = 20;
}

/// Paths beyond the state graph. A unit of work is about what it takes to test one guard and copy one small state.
impl Limits {
    /// The most that a method gets for deciding a trap. With more traps it is divided by the root of their number.
    pub const TRAP_WORK: Scaled = Scaled(51_200_000);
    /// The same for finding a shorter path.
    pub const PATH_SHORTENING_WORK: Scaled = Scaled(16_000_000);
    /// Until this round, the cheap methods have a chance to meet the lower bound.
    pub const FIRST_SHORTENING_ROUND: usize = 2;
    pub const SHORT_PATH: usize = 20;
    /// With a path at most this much longer than the bound, the exact searches go on.
    pub const CLOSE_GAP: u64 = 8;
    /// The first try at the last trap of a sequence.
    pub const SEQUENCE_WORK: usize = 3_200_000;
    /// An analysis for proofs alone, and one for seeds, get these shares of the budget.
    pub const SIDE_ANALYSIS_SHARES: (usize, usize) = (4, 6);
    /// A graph whose last level has less than this share of its nodes is explored for these rounds at once.
    pub const NARROW_GRAPH: (usize, usize) = (50, 2);
    /// About the least that a trap's own search costs.
    pub const WORK_PER_OPEN_TRAP: usize = 30_000;
    /// Until there is a path, the methods that seldom find the first get this share of the middle rounds.
    pub const MINOR_SHARE: usize = 4;
    /// Of weighted A*, in turn.
    pub const WEIGHTS: [u64; 3] = [20, 3, 1];
    pub const FIRST_BEAM_WIDTH: usize = 16;
    /// The most alternatives of a constraint that are scored, the nearest first.
    pub const SCORED_ALTERNATIVES: usize = 4;
    /// With at most this many traps, even those that the graph has reached get searches of their own.
    pub const TRAPS_FOR_BEST_PATHS: usize = 4;
    /// A search for a leg of a chain gets this much for each step that it could save, within these limits.
    pub const LEG_WORK_PER_STEP: Scaled = Scaled(400);
    pub const LEG_WORK: (usize, usize) = (8_000, 400_000);
    /// With more traps left, the relaxed plan to the nearest  is too dear.
    pub const TRAPS_FOR_NEAREST: usize = 32;
    pub const LAST_STEPS_TO_TRY: usize = 256;
    pub const BLIND_BEAM_WORK: usize = 40_000;
    pub const BLIND_BEAM_WIDTH: usize = 200;
    pub const SHORTENING_WORK: Scaled = Scaled(2_000_000);
    /// The longest run of steps that is dropped as one.
    pub const SHORTENING_BLOCK: usize = 6;
    /// For A* with all traps in its state equation.
    pub const JOINT_WORK: Scaled = Scaled(2_000_000);
    pub const TRAPS_FOR_JOINT_BOUND: usize = 200;
    pub const BMC_STEPS: usize = 8;
    pub const BMC_TRANSITIONS: usize = 200;
    /// No test rig has the time for more.
    pub const BMC_LENGTH: usize = 2_000_000;
}

/// The planning task and the searches on it.
impl Limits {
    pub const GROUNDING_WORK: usize = 20_000_000;
    /// A transition is split into at most this many operators by its parameters, and each of those by its conditions.
    pub const GROUND_VALUES: usize = 4096;
    pub const GROUND_CASES: usize = 16;
    /// The end of a range counts as out of the way if it is farther than this.
    pub const FAR_LIMIT: i128 = 50_000;
    /// The simplex method keeps a square matrix of this size.
    pub const EQUATION_ROWS: usize = 2_000;
    /// With more ways to cover a trap, the equation has only the needs that they share.
    pub const EQUATION_ENDINGS: usize = 8;
    /// Each of these parameters doubles the columns of its operator.
    pub const EQUATION_PARAMETERS: usize = 2;
    pub const OPTIMAL_SEARCH_VALUES: usize = 16;
    /// After progress, this many preferred positions in a row are expanded.
    pub const PREFERRED_BOOST: usize = 100;
    /// A probe ends after this many lookaheads that do not better its estimate.
    pub const PROBE_SETBACKS: usize = 12;
    /// Of a value's distance from the first, this many leading bits count for novelty.
    pub const NOVELTY_BITS: u32 = 4;
    /// Needs for rates and copied values may multiply the atoms by this.
    pub const DERIVED_ATOMS_FACTOR: usize = 4;
    /// While a search gets ever closer, it may spend this many times its budget.
    pub const PROGRESS_FACTOR: usize = 16;
    pub const MOST_REFUNDS: usize = 8_000_000;
    pub const BACKWARD_TERM_SIZE: usize = 30;
}

/// Proofs.
impl Limits {
    pub const LEAST_SPACER_WORK: usize = 3_200_000;
    /// With more open traps, inference goes on even if the trap that asked for it has got a path meanwhile.
    pub const TRAPS_TO_NEED_INVARIANTS: usize = 64;
    pub const WORK_PER_Z3_UNIT: usize = 12;
    /// Inference and Spacer are not tried on more.
    pub const INVARIANT_VARIABLES: usize = 64;
    pub const WORK_PER_INVARIANT_TERM: usize = 200;
    pub const INVARIANT_PHASES: usize = 8;
    /// With more cases than this in all, splitting by phases is given up.
    pub const PHASED_CASES: usize = 48;
    /// Of a case's later samples, the grid takes only one in so many.
    pub const GRID_SAMPLES: usize = 40;
    /// Z3 is asked about this many transitions at once.
    pub const STEPS_PER_CHECK: usize = 16;
    /// How many directly preceding steps of a path are taken into account.
    pub const PRECEDING_STEPS: usize = 3;

    pub const FLAGS_AS_VARIABLES: usize = 32;
    pub const INVARIANT_SAMPLES: usize = 3_000;
    /// A check counts this much, and the nodes of the candidate.
    pub const WORK_PER_CHECK: usize = 100;
    pub const INVARIANT_WORK: usize = 1_200_000;
    /// A bound is moved to the next of the model's constants this often, and then dropped.
    pub const WIDENINGS: u8 = 4;
    pub const OCTAGON_VARIABLES: usize = 8;
    pub const INVARIANT_CASES: u128 = 32;
    /// With more positions than this at a location, the clauses are quoted without finding the ones to blame.
    pub const STATES_TO_EXPLAIN: usize = 20_000;
}

/// Mutants.
impl Limits {
    /// Wrong targets, outputs and variables are tried from at most this many candidates each.
    pub const MUTANT_ALTERNATIVES: usize = 12;
    /// A first look at a mutant. It is spread over many starts, since some are far better than others.
    pub const QUICK_PRODUCT: ProductBudget = ProductBudget { steps: 9_000, few_values: 128 };
    /// From full collections, it gets that budget once for every so many cells, since the inputs grow with those.
    pub const CELLS_PER_QUICK_PRODUCT: usize = 8;
    pub const QUICK_PRODUCT_STARTS: usize = 6;
    /// The longer look: the most for one mutant, and a number that is divided by that of all mutants.
    pub const THOROUGH_PRODUCT: ProductBudget = ProductBudget { steps: 600_000, few_values: 1_100 };
    pub const THOROUGH_PRODUCT_IN_ALL: usize = 80_000_000;
    /// Mutants are followed along a test in jobs of this many steps.
    pub const STEPS_PER_JOB: usize = 2_000;
    /// Where not all states are known, this many of the nearest are tried before the seeds.
    pub const PRODUCT_STARTS: usize = 400;
    /// For going on from the end of the present test instead of resetting.
    pub const ONWARD_PRODUCT: ProductBudget = ProductBudget { steps: 3_000, few_values: 128 };
    /// How many mutants that is tried for.
    pub const ONWARD_MUTANTS: usize = 8;
    pub const DETOUR_TO_SPARE_A_RESET: usize = 4;
    /// For `thorough`: the random ways on that are compared, and their length.
    pub const ROLLOUTS: usize = 24;
    pub const ROLLOUT_STEPS: usize = 10;
    /// Each tries so many transitions per step for one that covers a trap.
    pub const ROLLOUT_TRIES: usize = 4;
    /// It sends values of so many steps again.
    pub const RECENT_STEPS: usize = 4;
    /// The mutants that stand for all in that comparison, and what one is worth beside another trap.
    pub const SIMULATED_MUTANTS: usize = 100;
    pub const MUTANT_WORTH: f64 = 0.25;
    /// After so many rounds in a row with less gain per step, the rest is searched for.
    pub const POOR_ROUNDS: usize = 3;
    pub const LEAST_GAIN: f64 = 0.5;
    /// Mutants that are guesses get tests until the suite has this length, or has grown by one part in so many.
    pub const THOROUGH_STEPS: usize = 380;
    pub const GUESSES_SHARE: usize = 16;
    pub const GUESSES_AT_ONCE: usize = 24;
    /// The search for one costs the square of the model's cells.
    pub const GUESSES_WORK: Scaled = Scaled(15_000);
    /// For taking needless steps out of one mutant's test.
    pub const TRIMMING_STEPS: usize = 10_000;
    /// For a model with own moves, clocks or hidden state: the random tests that come before any search.
    pub const RANDOM_TESTS: usize = 800;
    pub const RANDOM_TESTS_PER_JOB: usize = 100;
    pub const RANDOM_TESTS_WORK: usize = 50_000;
    /// The seeds with which the runner's planning is done in advance.
    pub const REHEARSALS: u64 = 2;
    /// Of each job. Finding the edges of clocks takes a solver.
    pub const TESTS_THAT_LEARN_EDGES: usize = 4;
    pub const KNOWN_EDGES: usize = 32;
    /// The traps that one job follows along those tests.
    pub const TRAPS_PER_SIMULATION: usize = 320;
    /// The tries at an optional trap that needs the SUT's help, unless `--retries` says otherwise.
    pub const OPTIONAL_RETRIES: u32 = 16;
    /// The most mutants of each kind that are no slips of the text.
    pub const UNMODELLED_PER_KIND: usize = 400;
    pub const SIMULATION_WORK: Scaled = Scaled(300_000);
    /// The graph of all that collections can hold is seldom needed for a proof, so it gets this share of the budget.
    pub const CONTENTS_GRAPH_SHARE: usize = 4;
    pub const SKELETON_WORK: Scaled = Scaled(2_000_000);
    /// It gets that once for every so many cells, up to so many times, since the states and inputs grow with those.
    pub const CELLS_PER_SKELETON_WORK: usize = 16;
    pub const SKELETON_GROWTH: usize = 8;
    pub const SIMULATION_PREDICATES: usize = 32;
    pub const SWARM_WALKS: Scaled = Scaled(32);
    pub const SWARM_STEPS: usize = 1_000;
    /// Up to this many values of an output are quicker to try than to solve for.
    pub const OUTPUT_VALUES_TO_TRY: usize = 16;
    /// In steps.
    pub const PRODUCT_STEPS_OF_SOLVER_CALL: usize = 5;
    /// Once a test is known, the least number of further inputs that are tried in search of a better one.
    pub const PRODUCT_STEPS_AFTER_KILL: usize = 100;
    /// A mutant that may be in more states than this is no longer followed.
    pub const MUTANT_STATES: usize = 32;
    pub const WORK_PER_MUTANT_STEP: usize = 200_000;
    pub const PROBES_PER_INPUT: usize = 400;
}

/// The walk of the goal `thorough`. A call is an input, a wait or a reset.
impl Limits {
    /// The least and the most calls with which it opens a plan. The most is less by one for each trap that it leaves.
    pub const OPENING_CALLS: (usize, usize) = (100, 340);
    /// The opening ends earlier after so many that cover nothing.
    pub const IDLE_OPENING_CALLS: usize = 50;
    /// A run walks on until it has made so many calls, and so many after its goal.
    pub const THOROUGH_CALLS: u64 = 420;
    pub const CALLS_AFTER_GOAL: u64 = 20;
    /// It is guided for so many, and is then a plain walk, which is quicker and takes no more memory as it goes.
    pub const GUIDED_CALLS: u64 = 5_000;
    /// The length of the way on, and the changes that one sweep tries at each place of it.
    pub const HORIZON: usize = 12;
    pub const CHANGES_PER_PLACE: usize = 4;
    /// Per decision: on the rig, and in advance.
    pub const GUIDED_SWEEPS: [usize; 2] = [2, 10];
    pub const WORK_PER_SWEEP: usize = 2_000;
    /// How far back a context reaches, which is also how long a fault is followed.
    pub const TRAIL_STEPS: usize = 12;
    /// The variables whose values make a context.
    pub const GUIDED_VARIABLES: usize = 4;
    /// The parameters that it keeps at hand per input, and the SUT's choices that it looks at per move.
    pub const GUIDED_VALUES: usize = 12;
    pub const GUIDED_OUTCOMES: usize = 8;
    /// The table of contexts has 2 to this power rows.
    pub const CONTEXT_BITS: u32 = 16;
    /// A larger graph is built anew, which bounds the memory.
    pub const GUIDED_GRAPH: usize = 1_000_000;
}

/// On the rig, where a decision has to be quick and memory small.
impl Limits {
    pub const RIG_GRAPH_WORK: usize = 700_000;
    pub const RIG_BLIND_BEAM_WORK: usize = 25_000;
    /// What one decision may spend on searches, and on the graph.
    pub const RIG_SEARCH_WORK: usize = 75_000;
    pub const RIG_GRAPH_WORK_PER_DECISION: usize = 60_000;
    /// After this many decisions that ran out of work, with no trap covered between them, there is one long search.
    pub const RIG_PAUSES: usize = 16;
    pub const RIG_LAST_SEARCH_WORK: usize = 3_000_000;
    /// Fitting an input that the solver has a say in counts as this many steps of looking ahead.
    pub const STEPS_PER_SOLVED_FIT: usize = 64;
    /// Each step of the test earns this much work towards a whole new tour. Without enough, only one leg is planned.
    pub const RIG_TOUR_WORK_PER_STEP: usize = 2_000;
    pub const RIG_FREE_TOUR_WORK: usize = 6_000;
    pub const RIG_MOST_TOUR_WORK: usize = 300_000;
    pub const RIG_SHARD_TOUR_WORK: usize = 5_000_000;
    pub const VARIATIONS_PER_PARAMETER: usize = 6;
    /// Steps of looking ahead that one decision may spend on values that change the state.
    pub const VARIATION_LOOKAHEAD: usize = 100;
    /// How many steps ahead a fit is checked. Beyond that it is found out on the way.
    pub const ROUTE_LOOKAHEAD: usize = 4096;
    /// How far back a route can be rejoined.
    pub const ROUTE_LOOKBACK: usize = 12;
    pub const RIG_PRODUCT: ProductBudget = ProductBudget { steps: 6_000, few_values: 1_100 };
    /// A mutant lets the next one have a turn after this many tries.
    pub const TRIES_PER_TURN: u32 = 8;
    pub const TRIES_PER_MUTANT: u32 = 25_000;
    /// This close to the end of a stored test in which the SUT has chosen other values, a search takes over.
    pub const STEPS_BEFORE_KILL: usize = 8;
    pub const CACHED_SEARCHES: usize = 2_000;
    /// Visits are counted in a table of this size, by a hash of state and transition.
    pub const VISIT_COUNTERS: usize = 1 << 16;
    /// Steps after which traps that the SUT kept refusing are tried again.
    pub const RPT_RETRY_INTERVAL: u64 = 500;
    /// The most pairs of state and transition that are remembered, which bounds the memory of a long run.
    pub const REMEMBERED_VISITS: usize = 200_000;
    /// Proposals in a row that neither send an input nor give up a trap, before the run ends.
    pub const FAILURES_TO_FOLLOW_CONSTRAINTS: u32 = 20;
    /// The policy plays safe once the SUT has refused this many more choices than it has granted.
    pub const REFUSALS_BEFORE_FORCING: i32 = 2;
    /// The policy tries a choice that the SUT may refuse while it can still finish in this many times the forced length.
    pub const FORCED_LENGTH_FACTOR: u32 = 2;
    /// A choice is asked for this many times as often as it should take, and at least `LEAST_RETRIES` times.
    pub const RETRY_FACTOR: f64 = 20.0;
    pub const LEAST_RETRIES: u32 = 100;
    pub const RIG_BEAM_WIDTH: usize = 8;
    pub const RIG_BLIND_BEAM_WIDTH: usize = 50;
    /// More traps do not make a tour dearer.
    pub const RIG_PRICED_TRAPS: usize = 40;
    /// After this many moves without a better violation degree, χRPT heads for so many layers alone.
    pub const XRPT_STALLED_MOVES: usize = 24;
    pub const XRPT_NEAR_LAYERS: u32 = 2;
    pub const IDLE_PROPOSALS: u32 = 1000;
}

/// Events, hidden state and time.
impl Limits {
    /// With more, a run ends `incomplete`.
    pub const EXPLANATIONS: usize = 10_000;
    /// The same, for the ways in which the events of several connections can be part done.
    pub const CUTS: usize = 10_000;
    /// So many events that fit are judged together, in every order that their connections allow.
    pub const EVENTS_TOGETHER: usize = 64;
    pub const EXPLANATIONS_PER_PART: usize = 128;
    /// No wait is planned for an edge that is farther off, in milliseconds: over five hundred years.
    pub const FARTHEST_EDGE: i64 = 1 << 44;
    /// In real time, the planner stays this many milliseconds from an edge, or twice the slowest reply if that is more.
    pub const LEAST_MARGIN: i64 = 25;
    pub const MARGINS_IN_TOLERANCE: i64 = 8;
    /// Up to so many combinations of values are all tried: of an output, of an input in a search, and of one in a proof.
    pub const LISTED_OUTPUTS: usize = 256;
    pub const LISTED_INPUTS: usize = 48;
    pub const PROVED_INPUTS: usize = 4_096;
    pub const STATES_TO_SOLVE_FOR: usize = 4;
    pub const STATES_TO_RENAME: usize = 12;
    /// In a proof by simulation, the silent moves in a row that may be due.
    pub const URGENT_MOVES: u8 = 16;
    /// How many of a mutant's legal events are followed, to see whether it could fail in the same wait.
    pub const EVENTS_TO_FOLLOW: usize = 8;
    /// Once the goal is met, so many waits are spent on the events that are due.
    pub const LAST_WAITS: u32 = 100;
    /// The simulator's own moves at one moment, in a model that stops time.
    pub const MOVES_AT_ONCE: usize = 10_000;
    /// To the planner, a wait of this many milliseconds costs as much as an input.
    pub const WAIT_PER_STEP: f64 = 100.0;
    /// The nearest so many edges are waited for in one go.
    pub const EDGES_PER_WAIT: usize = 6;
    /// The variants that one search on the rig follows.
    pub const VARIANTS_PER_SEARCH: usize = 4;
    /// On the rig: to find a plan from where the SUT is, to better it, and to follow one input of a witness.
    pub const ADAPTIVE_WORK: usize = 400_000;
    pub const ADAPTIVE_IMPROVING_WORK: usize = 80_000;
    pub const ADAPTIVE_WORK_PER_CUE: usize = 40_000;
    /// In real time, to find a way on before the next edge passes.
    pub const ADAPTIVE_HURRIED_WORK: usize = 60_000;
    pub const ADAPTIVE_RETRY_SHARE: usize = 16;
    /// The first wait for an event that may never come, in milliseconds of real and of virtual time, and its growth.
    pub const FIRST_PATIENCE: [f64; 2] = [30.0, 100.0];
    pub const PATIENCE_GROWTH: f64 = 1.15;
    /// The bits of luck that it takes for an event to come in a wait in which it need not.
    pub const LUCK_OF_EARLY_EVENT: f64 = 2.0;
    /// And for the SUT to pick a value like the one that was planned with, out of very many.
    pub const LUCK_OF_WIDE_VALUE: f64 = 8.0;
    /// A long walk is stuck after so many waits in a row.
    pub const WALK_WAITS: u32 = 1_000;
    /// Or after so many events at one moment.
    pub const EVENTS_AT_ONCE: usize = 20_000;
    pub const ADAPTIVE_NODES: usize = 150_000;
    /// Off-line, per trap: the first try at a witness or a proof, and the last. A rig may repeat the last.
    pub const FIRST_WITNESS_WORK: Scaled = Scaled(500_000);
    pub const WITNESS_WORK: Scaled = Scaled(8_000_000);
    /// To make a witness need less of the SUT's help.
    pub const WITNESS_IMPROVING_WORK: usize = 1_500_000;
    pub const ZONE_GRAPH_WORK: Scaled = Scaled(20_000_000);
    /// For `thorough`, whose traps can be waived, the list of all zones gets this share.
    pub const OPTIONAL_SHARE: usize = 4;
    /// For `check`: the work of listing states, how many are looked at, and how far own moves are followed from each.
    pub const HAZARD_WORK: usize = 2_000_000;
    pub const HAZARD_STATES: usize = 2_000;
    pub const HAZARD_DEPTH: usize = 64;
    /// In real time, a trap is also given up after so many refusals, once they have taken this many milliseconds.
    pub const SLOW_REFUSALS: (u32, i64) = (10, 60_000);
}

/// Replaying and shrinking.
impl Limits {
    /// How often a stretch is started, and how often a step that changes nothing is repeated.
    pub const REPLAY_TRIES: u32 = 100;
    pub const REPLAY_TRIES_IN_REAL_TIME: u32 = 3;
    /// A stretch gets four times its own steps, or this many.
    pub const LEAST_REPLAY_STEPS: u64 = 2_000;
    /// How far from the step that went otherwise the record is rejoined.
    pub const REPLAY_REJOIN_STEPS: usize = 32;
    /// Up to this length every stretch of a script is tried for removal.
    pub const SHORT_SCRIPT: usize = 48;
    /// How often a script is played while the SUT's choices get in the way.
    pub const SHRINK_TRIES: u32 = 8;
    /// How often the result is played again, if it always fails and the model leaves no choice, and otherwise.
    pub const SHRINK_CONFIRMATIONS: [u32; 2] = [5, 20];
    /// How many scripts the exhaustive search may play, with resets between them and with restarts.
    pub const SHRINK_SCRIPTS: [usize; 2] = [3000, 100];
    pub const SHRINK_STATES: usize = 5000;
    pub const SHRINK_REPEATS: usize = 10;
}
