"""Why a cell can fail. Solvers keep one of these codes for each cell."""

ALIVE, NO_SOLUTION, TOO_MANY_STEPS, TOO_MANY_PENDING, ENDLESS_EVENTS, BAD_DELAY, STOPPED = range(7)
NEGATIVE_LAG, HISTORY_LOST, INCONSISTENT = range(7, 10)
BAD_PROPENSITY, BAD_AMOUNT, TOO_MANY_FIRINGS = range(100, 103)

REASONS = {
    NO_SOLUTION: "its equations blew up or gave NaN; look for a division by 0 or a rate that turns negative",
    TOO_MANY_STEPS: "it needed too many steps; look for a condition that switches back and forth, or raise rtol",
    TOO_MANY_PENDING: "too many of its delayed events were waiting at once; fewer cells leave room for more",
    ENDLESS_EVENTS: "its events trigger each other without end",
    BAD_DELAY: "an event's delay was negative or NaN",
    NEGATIVE_LAG: "the lag of a delay() was negative or NaN",
    HISTORY_LOST: "the lag of a delay() more than doubled, beyond the past that was kept; fewer cells keep more",
    INCONSISTENT: "its algebraic rules or fast reactions have no solution nearby, or an index above 1 there",
    BAD_PROPENSITY: "a reaction's rate was negative, infinite or NaN, which the particle methods cannot follow",
    BAD_AMOUNT: "a species' amount became negative or could no longer be counted",
    TOO_MANY_FIRINGS: "it would have taken days; lower molecules_per_unit, or use method hybrid or adaptive",
}
