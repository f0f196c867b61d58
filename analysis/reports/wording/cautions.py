"""The warnings that the methods attach to their results."""

from collections.abc import Mapping, Sequence

from burstgen.base.spec import Noise

NO_GAIN = "The fitted gain is 0: the observable does not rise where the data do. Check both."
FLAT_MEAN = (
    "The mean response is too flat to determine the gain, so a larger gain can stand in for stronger noise. "
    "Give the reporter's gain or offset before you interpret a cv."
)
OFFSET_IS_ZERO = (
    "The reporter states a gain but no offset, so the screen takes the offset as 0. "
    "If the signal has a background, add 'offset: fit'; if it has none, 'offset: 0'."
)

# Of an output folder, after its name.
GAIN_WAS_HELD = (
    "it holds the screen of an earlier burstgen, which took a gain that the study does not state as 1, and an "
    "offset as 0. To have them fitted, screen into a new folder."
)
EARLIER_RESULT = (
    "it holds the finished result of another version of burstgen, which is returned as it is. "
    "To compute it anew, choose a new folder."
)
DAMAGED_CHECKPOINT = "its checkpoint was damaged, so the work began anew."
FOREIGN_SCORES = "its scores are of another version of burstgen, so the search began anew."
DAMAGED_SIMULATIONS = "the stored simulations were damaged, and were made again."
FOREIGN_SIMULATIONS = "the stored simulations were made by another version of burstgen, and were made again."


def from_solver(places: Sequence[str], text: str) -> str:
    return f"While simulating {listing(places)}: {text}"


def interpolated(name: str, tracks: int, every: float | None) -> str:
    """`every` is the interval of the grid for uneven times."""
    what = (
        f"short gaps in {tracks} tracks were interpolated"
        if every is None
        else f"the tracks were interpolated every {every:.3g}"
    )
    return (
        f"{name}: burst detection needs an even grid, so for the score {what}, and simulated cells likewise."
    )


def average_on_bound(names: Sequence[str]) -> str:
    advice = "The model may lack something that these make up for; or widen their 'bounds'."
    return f"On a bound: {', '.join(names)}. {advice}"


def fit_on_bound(sides: Mapping[str, str]) -> str:
    names = ", ".join(f"{name} ({side})" for name, side in sides.items())
    return f"On a bound: {names}. Either the data do not determine the value, or its 'bounds' are too narrow."


def long_step(used: float, wanted: float) -> str:
    advice = f"Fit again with 'step: {wanted:.3g}'."
    return f"The fit used steps of {used:.3g}, but its result calls for {wanted:.3g}. {advice}"


def failed_candidates(failed: int, tried: int) -> str:
    return f"{failed} of {tried} candidates could not be simulated."


def failed_cells(failed: int, cells: int, experiment: str) -> str:
    return f"{failed} of {cells} cells failed in {experiment}. Try a smaller 'step', or narrower bounds."


def feller(broken: dict[str, Noise]) -> str:
    opening = f"Feller's condition (2 theta mean >= sigma^2, or cv <= 1) fails for {', '.join(broken)}"
    if not all(noise.traits.exact for noise in broken.values()):
        advice = "check the result with 'process: cir_exact' or 'lognormal'"
        return f"{opening}. Clipping at 0 then biases 'cir' upward: {advice}."
    return f"{opening}. 'cir_exact' simulates that without bias, but the values keep returning to 0."


def listing(items: Sequence[str], last: str = "and") -> str:
    if len(items) > 5:
        items = [*items[:4], f"{len(items) - 4} others"]
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
