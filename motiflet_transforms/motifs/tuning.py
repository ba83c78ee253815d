"""The constants that decide what a motif is. docs/method.md defines the words and the steps.

A *misfit* is 1 less the correlation with a template, and a *scatter* 1 less that among members.
"""

# Misfits that mean something by themselves.
IDENTICAL = 1e-4  # Below this, differences are rounding, and make no elbow.
SAME = 0.02  # Shapes this close are one motif, however tight their members.
ALIKE = 0.08  # Past this they are two, unless their members are as loose.
RELATED = 0.2  # Spans this close have their outline in common.
UNRELATED = 0.4  # And these have nothing in common.

# Samples of a set.
MAJORITY = 0.6  # The share of a set's members that speaks for the set.
SAMPLED_MEMBERS = 32  # So many are looked at to tell what the set is like.

# Input and views.
MAX_HOLE = 0.1  # Of the length: the longest run of missing values that is bridged.
LAGS_PER_LENGTH = 12  # A slope is the rise over this part of the length.
MIN_WANDER = 0.5  # A level wanders if it moves, in two lengths, by this share of the swing.
MIN_CHANNEL_AGREEMENT = 0.3  # Of the best channel's. A channel with less is not the motif's.

# Salience.
SALIENCE_LAGS = 16  # Its slopes are rises over this part of the length.
TAPER_POWER = 4  # A slope counts by 1 less this power of its distance from the middle.
EDGE_SALIENCE = 0.5  # Of the most within half a length: with less, a subsequence is an edge.
LULL_SALIENCE = 1 / 3  # Of the most within a length: with less, it is a lull.
FLANK_SALIENCE = 0.4  # Of that of a motif that it touches: with less, a set is only its flank.

# Matching.
STRETCH = 1.4  # How much slower or faster an occurrence may be. Twice as slow is another shape.
MIN_STRETCH_GAIN = 1.5  # A span is reported stretched only if that fits this many times as well.
OUTLINE_POINTS = 32  # Enough to place a shape and its speed to within a step of the alignment.
MAX_FINE_DETAIL = 0.15  # With more of its variance finer than that, it is also sought in full.
OUTLINE_SLACK = 0.15  # How much worse than twice the radius an outline may fit, and be aligned.
LOUDNESS_WEIGHT = 2.0  # A misfit grows by this, times the squared logarithm of a loudness ratio.

# Sets.
STRIPES = 48  # Seeds come from this many parts of the series, so that a dull shape hides no other.
FEW_STRIPES = 8  # Where only the best set matters: in surrogates and in further views.
PROPOSALS = 20  # So many of the tightest seeds are grown. More change little.
SAME_SEED = 1 / 16  # Of the length. A seed this near the members of an earlier set is skipped.
FOUNDERS = 4  # The members whose mean is a set's first template: one more than its seed has.
SIZE_WEIGHT = 0.25  # The power of a set's size, against its tightness. More favours dull shapes.
MAX_EXPLAINED = 1 / 3  # A subsequence with more of its samples in known occurrences is masked.

# Growth.
PHASES = 8  # Tried to each side of a set, over one length.
PHASE_MEMBERS = 8  # So many of the best members are moved.
TIGHTNESS_WEIGHT = 0.3  # Against salience. More leaves a set in its lull; less, off its stroke.
MIN_PHASE_GAIN = 1.2  # A set moves only for this gain in merit,
MAX_LOOSENING = 2.0  # and to a phase at most this many times as loose,
CLEAR_PHASE_GAIN = 2.0  # unless the gain is this large.
SPEED_ROUNDS = 3  # How often a template may move to the middle of its members' speeds,
SPEED_TOLERANCE = 0.05  # until it is this near it.
SPEED_RANGE = 0.1, 0.9  # The quantiles between which that middle lies.
MIN_SHAPE_MEMBERS = 8  # A shape is the mean of the closer half of the members, or of this many.
MEMBER_SPREAD = 2.0  # Nearly all of a set's members lie within this many times its median misfit.
MIN_CLEAR_GAP = 3.0  # A gap in which the misfit grows this many times is a set's clear end.
MAX_REACH = 0.75  # Of the best misfit of an unrelated shape: no radius reaches further.

# Identity.
MIN_SEPARATION = 2.0  # Two motifs lie this many times further apart than their members do.
MAX_VARIANT_CORE = 0.04  # A variant that explained looser matches would hide what is new.
MAX_WIDENING = 2.0  # A radius grows by at most this factor, towards the widest of its series.
MAX_LAG_ERROR = 0.1  # Of the length: how far the lag of another part of the cycle may vary.
MIN_PART_SHARE = 0.8  # The share of a motif's occurrences that such a part must come with.
PAUSE_POWER = 1 / 9  # Of a stroke's squared steps: with less to each side, it stands alone.

# Significance.
DRAWS = 6  # Surrogates for a close call: two of each model.
MARGIN, SMALL_SET_MARGIN = 0.4, 0.95  # A set of k must beat chance by exp(a + b / (k − 1)).
RETRY_MARGIN = 0.37  # Added to a, where flukes get more tries: later motifs, views and windows.
SURE_SCORE = 3.0  # A set with this score is no fluke.
ROUNDING_STEPS = 3  # No set of rounded samples is credited as tighter than this many steps.

# Surrogates.
LENGTHS_PER_FIT = 16, 4  # Enough to fit a high order, and a low one that follows a change quickly.
ORDERS = 2, 32, 256  # The low one; one that spans sensors' moving averages; and the highest.
MASKED_WEIGHT = 0.02  # Of masked samples in a fit: they decide only where little else is left.
PHASE_MEMORY = 8  # Lengths after which a surrogate loses its phase.

# Degenerate subsequences.
FLICKER, SIGNAL = 0.75, 4.0  # Deviations, in steps of the grid: of the last digit, and of more.
SPIKE_SHARE = 0.5  # Of a subsequence's variance, in one sample.
FEW_CHANGES = 3  # A step, a pulse, or a pulse and a step.
MIN_JUDGED_LENGTH = 16  # A shorter subsequence has few changes, or one dominant sample, anyway.

# Steady cycles.
MIN_CYCLES = 8  # Fewer show no rhythm.
MIN_CYCLE_CORRELATION = 0.7  # Of one cycle with the next, unless they keep their phase.
EVEN_SWING = 0.75  # The quietest fifth of the cycles swing by this share of the loudest fifth.
CYCLE_LENGTH_RATIO = 4  # A period counts if it is within this factor of the motif's length.
CYCLE_CHANCE = 0.6  # The scatter that a set in a steady cycle is held against.

# Length.
LENGTHS = 16, 8192  # Those tried, where none is given and there is no steady cycle.
MIN_LENGTHS_IN_SERIES = 8  # A length is tried only if it fits this many times.
FREE_LEAD = 0.3  # The part of a set's lead that is not counted: the best of any length has as much.
COVERAGE_WEIGHT = 0.75  # Against the lead. Less picks a sharp detail; more, two shapes as one.
RIVAL_LENGTH, RIVAL_EVIDENCE = 1 / 3, 0.8  # Of the best length's. The shortest such rival wins.
STEP_EXCLUSION = 1 / 8  # Occurrences may overlap this closely when their step is measured.
MAX_STEP = 4  # Lengths. A longer step is not that of a cycle.
MIN_STEP_EVIDENCE = 0.5  # Of the set's own, for a step that does not go on to be the length.
MAX_OVERLAP = 1 / 3  # In a range, an occurrence with more in a better motif's is that one again.
MIN_SHARED_SLOPES = 1 / 3  # Of their best agreement: where members agree less, a motif ends.

# Long series and streams.
EXCERPTS = 64, 256  # In lengths. A shape that shows in neither is sought among all that is left.
LOOSENING_STEP = (
    1.4  # If too much is left, looser occurrences are masked, by this factor at a time.
)
MAX_MOTIFS = 40  # Unless `top` asks for more.
DRIFT = 1 / 32  # In a stream, how far each close occurrence pulls a template towards itself.
MIN_ODD_SWING = 0.5  # Of the faintest motif's. An unexplained stretch with less is not remembered.
